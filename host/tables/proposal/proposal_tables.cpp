#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/receiver/ordered_mrc.hpp"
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
      lists[first_slot + slot].emplace_back(device, chance * share);
    });
  }
  return lists;
}

void add_list(const SenderList& list, ProposalTables& tables) {
  constexpr double kCertainHazard = 40;
  double chances = 0;
  double hazards = 0;
  for (const auto& [device, chance] : list) {
    tables.devices.push_back(device.index);
    tables.chances.push_back(chance);
    tables.chances_so_far.push_back(chances += chance);
    tables.hazards_so_far.push_back(
        hazards += tables.sizes.poisson ? chance : std::min(-std::log1p(-chance), kCertainHazard));
  }
  tables.offsets.push_back(static_cast<u32>(tables.devices.size()));
}

/// By device. Half of the followed packets are typical ones. The other half favour the weakest devices, by
/// one over their rank, since one of those may cause most of the loss however seldom it sends.
std::vector<double> following_ratios(const Scenario& scenario, const Allocation& allocation,
                                     const DeviceOrder& user_index) {
  const Traffic& traffic = *scenario.traffic;
  std::vector<std::pair<double, u32>> by_snr;
  for (KernelDevice device; device.index < scenario.devices(); ++device) {
    const u32 user = user_index[device];
    if (traffic.probabilities[user] > 0)
      by_snr.emplace_back(rank_key(scenario.snr(user, allocation.powers[user])), device.index);
  }
  std::ranges::sort(by_snr);
  double harmonic = 0;
  for (std::size_t rank = 1; rank <= by_snr.size(); ++rank) harmonic += 1 / static_cast<double>(rank);
  std::vector<double> ratios(scenario.devices());
  for (std::size_t first = 0, end = 0; first < by_snr.size(); first = end) {
    double share = 0;  // Equal devices divide theirs as they do their traffic.
    double packets = 0;
    for (; end < by_snr.size() && by_snr[end].first == by_snr[first].first; ++end) {
      share += 1 / (harmonic * static_cast<double>(end + 1));
      packets += traffic.probabilities[user_index[KernelDevice{by_snr[end].second}]];
    }
    for (std::size_t rank = first; rank < end; ++rank)
      ratios[by_snr[rank].second] = (1 / traffic.mean_active + share / packets) / 2;
  }
  return ratios;
}

void set_sizes(const Scenario& scenario, const Allocation& allocation,
               std::span<const MixtureComponent> components, Plan& plan) {
  const double load = steered_load(scenario, allocation);
  const double fullest = load + std::ranges::max(components, {}, &MixtureComponent::extra).extra;
  const auto packets = static_cast<u32>(fullest + 10 * std::sqrt(fullest) + 40);
  SteeredFrames& sizes = plan.proposal().sizes;
  sizes.frame_rows = (sizes.poisson ? packets : std::min(packets, scenario.devices())) + 1;
  sizes.frame_copies =
      (sizes.frame_rows * plan.repetition.counts.back() + kMaxLanes - 1) / kMaxLanes * kMaxLanes;
  const bool fades = !plan.channel.scatter.empty();
  sizes.drawn_words =
      !scenario.has_powers() || plan.channel.fixed ? 0 : kFading + (fades ? 2 * scenario.antennas : 0);
  constexpr double kTypicalExtra = 8;
  plan.traffic.tile_shift = tile_shift_for((load + kTypicalExtra) * plan.mean_copies);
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
  tables.sizes.poisson = scenario.traffic->poisson;
  tables.mean_active = scenario.traffic->mean_active;
  if (tables.single_slots) plan.repetition.counts = {1};
  tables.following = following_ratios(scenario, allocation, plan.traffic.user_index);
  const std::vector<SenderList> lists = lists_of_senders(scenario, allocation, plan.traffic.user_index);
  double load = 0;
  double followed = 0;
  for (const SenderList& list : lists) {
    add_list(list, tables);
    if (!tables.single_slots && &list != &lists.front()) continue;
    for (const auto& [device, chance] : list) {
      load += chance;
      tables.followed_so_far.push_back(followed += chance * tables.following[device.index]);
    }
    tables.loads_so_far.push_back(load);
  }
  if (allocation.has_patterns())
    tables.sets = find_stopping_sets(scenario, allocation, plan.traffic.user_index);
  std::vector<MixtureComponent> components = defensive_components(scenario, allocation, tables.sets);
  set_sizes(scenario, allocation, components, plan);
  set_components(plan, std::move(components));
  return plan;
}

void set_components(Plan& plan, std::vector<MixtureComponent> components) {
  const RepetitionView law = plan.repetition.view(InPlace());
  const u32 slots = plan.slot_table.slots;
  double all = 0;
  for (const MixtureComponent& component : components) all += component.share;
  for (double so_far = 0; MixtureComponent & component : components) {
    component.share /= all;
    component.share_so_far = so_far += component.share;
    Tilt& tilt = component.tilt;
    tilt.log_across = std::log(tilt.across);
    tilt.log_along = std::log(tilt.along);
    tilt.log_others_fading = std::log(tilt.others_fading);
    tilt.log_code_noise = std::log(tilt.code_noise);
    if (component.kind != MixtureComponent::Kind::pool) continue;
    component.pool_chance = 1;
    component.chance_in_pool = 0;
    for (u32 slot = 0; slot < component.size; ++slot) component.pool_chance *= (slot + 1.0) / (slots - slot);
    for (u32 kind = 0; kind < law.kinds; ++kind)
      component.chance_in_pool += chance_of_kind_in_pool(law, slots, kind, component.size);
  }
  plan.proposal().components = std::move(components);
}

}  // namespace gfra::core
