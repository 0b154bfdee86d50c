#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {
namespace {

using SenderList = std::vector<std::pair<KernelDevice, double>>;  ///< With their chances.

std::vector<SenderList> lists_of_senders(const Scenario& scenario, const Allocation& allocation,
                                         const DeviceOrder& user_index) {
  const std::size_t first_slot = allocation.repeats() ? 1 : 0;
  std::vector<SenderList> lists(first_slot + (allocation.copies.empty() ? allocation.distinct_slots() : 0));
  for (KernelDevice device; device.index < scenario.devices(); ++device) {
    const double chance = scenario.traffic->probabilities[user_index[device]];
    if (allocation.repeats()) lists[0].emplace_back(device, chance);
    if (!allocation.copies.empty() || chance == 0) continue;
    allocation.for_each_distinct_choice(user_index[device], [&](u32 slot, double share) {
      // What is rarer still adds nothing to any loss, and its favour would overflow.
      if (chance * share > 1e-100) lists[first_slot + slot].emplace_back(device, chance * share);
    });
  }
  return lists;
}

void add_list(const SenderList& list, ProposalTables& tables) {
  constexpr double kCertainHazard = 40;
  double hazards = 0;
  for (const auto& [device, chance] : list) {
    tables.devices.push_back(device.index);
    tables.chances.push_back(chance);
    tables.hazards_so_far.push_back(hazards +=
                                    tables.poisson ? chance : std::min(-std::log1p(-chance), kCertainHazard));
  }
  tables.offsets.push_back(static_cast<u32>(tables.devices.size()));
}

void set_sizes(const Scenario& scenario, const Allocation& allocation,
               std::span<const MixtureComponent> components, Plan& plan) {
  const double load = steered_load(scenario, allocation);
  double fullest = load;
  for (const Planting& planting : components)
    fullest = std::max(fullest, load + planting.extra + planting.extra_by_law);
  const auto packets = static_cast<u32>(fullest + 10 * std::sqrt(fullest) + 40);
  SteeredFrames& sizes = plan.proposal().sizes;
  sizes.frame_rows = (plan.proposal().poisson ? packets : std::min(packets, scenario.devices())) + 1;
  sizes.frame_copies =
      (sizes.frame_rows * plan.repetition.counts.back() + kMaxLanes - 1) / kMaxLanes * kMaxLanes;
  const bool fades = !plan.channel.scatter.empty();
  sizes.drawn_words = scenario.has_powers() && !plan.channel.fixed
                          ? kFading + (fades ? 2 * scenario.antennas : 0)
                      : allocation.copies.size() > 1 ? kCopyKind + 1
                                                     : 0;
  constexpr double kTypicalExtra = 8;
  plan.traffic.tile_shift = tile_shift_for((load + kTypicalExtra) * plan.mean_copies);
}

/// Whatever the kernels read that follows from the rest.
void complete(const Plan& plan, MixtureComponent& component) {
  for (const Party party : {kFollowed, kMate}) {
    component.steered[party] = 0;
    for (u32 field = 0; field < kDraws; ++field) {
      Tilt& tilt = component.tilts[party][field];
      const SteeredDraw& draw = plan.proposal().draws[party * kDraws + field];
      if (draw.rungs == 0 || tilt.chance + tilt.blind == 0) continue;
      component.steered[party] |= 1U << field;
      if (draw.law != SteeredDraw::Law::complex_normal || tilt.chance == 0) continue;
      tilt.log_value = std::log(tilt.value);
      tilt.log_along = std::log(tilt.along);
    }
  }
  const bool pooled = component.kind == Planting::Kind::pool;
  component.fitting_kinds = static_cast<u32>(std::ranges::count_if(
      plan.repetition.counts, [&](u32 copies) { return !pooled || copies <= component.size; }));
  component.pool_chance = 1;
  for (u32 slot = 0; pooled && slot < component.size; ++slot)
    component.pool_chance *= (slot + 1.0) / (plan.slot_table.slots - slot);
}

bool plant_alike(const MixtureComponent& a, const MixtureComponent& b) {
  return static_cast<const Planting&>(a) == b &&
         std::ranges::equal(a.tilts, b.tilts, [](const Tilt* of_a, const Tilt* of_b) {
           return of_a[kCopyKind] == of_b[kCopyKind];
         });
}

}  // namespace

double steered_load(const Scenario& scenario, const Allocation& allocation) {
  if (allocation.repeats()) return scenario.traffic->mean_active;
  std::vector<double> loads(allocation.distinct_slots());
  for (u32 device = 0; device < scenario.devices(); ++device)
    allocation.for_each_distinct_choice(device, [&](u32 slot, double share) {
      loads[slot] += scenario.traffic->probabilities[device] * share;
    });
  return std::ranges::max(loads);
}

Plan make_steered_plan(const Scenario& scenario, const Allocation& allocation, const Stream& stream) {
  Plan plan = make_plan(scenario, *scenario.traffic, allocation, stream);
  plan.channel.drawn_on_sphere = plan.channel.on_sphere = false;
  ProposalTables& tables = plan.kind.emplace<ProposalTables>();
  tables.single_slots = !allocation.repeats();
  tables.poisson = scenario.traffic->poisson;
  if (tables.single_slots) plan.repetition.counts = {1};
  for (const SenderList& list : lists_of_senders(scenario, allocation, plan.traffic.user_index))
    add_list(list, tables);
  const std::span<const double> chances = std::span(tables.chances).first(tables.first_entries());
  tables.mean_active = std::accumulate(chances.begin(), chances.end(), 0.0);
  set_device_law(kByTraffic, chances, tables);
  const DeviceClasses classes(scenario, allocation, plan);
  for (const DeviceLaw law : {kAlike, kOftenLost, kOftenBeside}) set_device_law(law, classes.alike(), tables);
  tables.values.assign(scenario.devices(), 1);
  if (allocation.has_patterns())
    tables.sets = find_stopping_sets(scenario, allocation, plan.traffic.user_index);
  add_steered_draws(scenario, allocation, tables);
  std::vector<MixtureComponent> components = defensive_components(scenario, allocation, tables);
  components.front().share = 0.1;
  set_sizes(scenario, allocation, components, plan);
  set_components(plan, std::move(components));
  return plan;
}

void set_device_law(DeviceLaw law, std::span<const double> picks, ProposalTables& tables) {
  const auto row = [law](std::vector<double>& table, std::size_t size) {
    table.resize(kDeviceLaws * size);
    return std::span(table).subspan(law * size, size);
  };
  const std::span favours = row(tables.favours, picks.size());
  const std::span weights_so_far = row(tables.weights_so_far, tables.devices.size());
  const std::span lists_so_far =
      row(tables.lists_so_far, tables.single_slots ? tables.offsets.size() - 1 : 1);
  const double all = std::accumulate(picks.begin(), picks.end(), 0.0);
  for (std::size_t entry = 0; entry < picks.size(); ++entry)
    favours[entry] = tables.chances[entry] > 0 ? picks[entry] / (all * tables.chances[entry]) : 0;
  double lists = 0;
  for (std::size_t list = 0; list + 1 < tables.offsets.size(); ++list) {
    double weight = 0;
    for (u32 entry = tables.offsets[list]; entry < tables.offsets[list + 1]; ++entry)
      weights_so_far[entry] = weight +=
          tables.chances[entry] * favours[entry < picks.size() ? entry : tables.devices[entry]];
    if (list < lists_so_far.size()) lists_so_far[list] = lists += weight;
  }
}

void set_components(Plan& plan, std::vector<MixtureComponent> components) {
  ProposalTables& tables = plan.proposal();
  double all = 0;
  for (const MixtureComponent& component : components) all += component.share;
  tables.shares_so_far.clear();
  double so_far = 0;
  for (const MixtureComponent* last = nullptr; MixtureComponent & component : components) {
    component.share /= all;
    tables.shares_so_far.push_back(so_far += component.share);
    complete(plan, component);
    component.plants_as_last = last != nullptr && plant_alike(*last, component);
    last = &component;
  }
  tables.components = std::move(components);
}

}  // namespace gfra::core
