// The components that tuning starts from. They stay in the final proposal too, so that a cause which tuning
// has found to be minor, or has missed, is still drawn.

#include <algorithm>
#include <cmath>

#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {
namespace {

/// From a mild fade to one that nearly always defeats the strongest device, as it must if many copies are all
/// to fail.
std::vector<double> fade_depths(const Scenario& scenario, const Allocation& allocation) {
  constexpr double kMostSteps = 9;
  constexpr double kMildest = 0.5;
  double strongest = 0;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (scenario.traffic->probabilities[device] > 0)
      strongest = std::max(strongest, scenario.snr(device, allocation.powers[device]));
  }
  const double deepest = std::clamp(scenario.sinr_threshold / strongest / 4, 1e-9, 0.1);
  const double steps = std::min(std::ceil(std::log(kMildest / deepest)), kMostSteps);
  std::vector<double> depths;
  for (int step = 0; step <= steps; ++step)
    depths.push_back(kMildest * std::pow(deepest / kMildest, step / steps));
  return depths;
}

/// Each cause by itself, and then all of them together. `mates` is the number that are planted in each slot.
std::vector<Tilt> defensive_tilts(const Scenario& scenario, const Allocation& allocation, double mates) {
  const bool has_mates = mates > 0;
  std::vector<Tilt> tilts{{}};
  if (!scenario.has_powers()) return tilts;
  const bool fades = !scenario.fixed_channel();
  const bool errs = scenario.power_error_db > 0;
  for (const double depth : fades ? fade_depths(scenario, allocation) : std::vector<double>()) {
    tilts.push_back({.across = depth, .along = depth});
    // A packet that lines up with its mates keeps its strength, or else they would be decoded over it.
    if (has_mates && scenario.antennas > 1)
      tilts.push_back({.across = depth, .along = std::max(scenario.antennas / mates, 1.0)});
  }
  for (const double shift : {1.5, 3.0, 5.0, 7.0}) {
    if (errs) tilts.push_back({.own_error = -shift, .others_error = has_mates ? shift / 2 : 0});
  }
  for (const double mean : {3.0, 10.0, 30.0}) {
    if (scenario.code) tilts.push_back({.code_noise = mean});
  }
  const int causes = (fades ? 1 : 0) + (errs ? 1 : 0) + (scenario.code ? 1 : 0);
  for (const double strength : {1.0, 2.5}) {
    if (causes < 2) break;
    tilts.push_back({.across = fades ? std::pow(0.3, strength) : 1,
                     .own_error = errs ? -strength : 0,
                     .others_error = errs && has_mates ? strength / 2 : 0,
                     .code_noise = scenario.code ? 4 * strength : 1});
  }
  return tilts;
}

/// The crowd that is worth exploring: what a slot can bear, within reason.
double explored_crowd(const Scenario& scenario) {
  constexpr double kMost = 400;
  return std::min(scenario.bearable_packets(), kMost);
}

void add_tilted(const Scenario& scenario, const Allocation& allocation, MixtureComponent component,
                double mates, std::vector<MixtureComponent>& components) {
  for (const Tilt& tilt : defensive_tilts(scenario, allocation, mates)) {
    component.tilt = tilt;
    components.push_back(component);
  }
}

/// The smallest stopping set is two packets on one set of slots. Larger ones cover each of their slots twice.
void add_pools(const Scenario& scenario, const Allocation& allocation,
               std::vector<MixtureComponent>& components) {
  const u32 fewest = allocation.copies.begin()->first;
  const u32 largest =
      std::min({2 * allocation.copies.rbegin()->first + 2, kMostPoolSlots, scenario.slots - 1});
  const double blockers =
      scenario.has_powers() ? scenario.uses_mmse() ? scenario.antennas : 1 : explored_crowd(scenario);
  for (u32 slots = fewest; slots <= largest; ++slots) {
    const MixtureComponent pool{MixtureComponent::Kind::pool, slots,
                                std::min((blockers + 1) * slots / fewest - 1, 64.0)};
    if (slots > fewest) {
      components.push_back(pool);
      continue;
    }
    add_tilted(scenario, allocation, pool, pool.extra, components);
    if (pool.extra > 1 && scenario.has_powers())
      add_tilted(scenario, allocation, {pool.kind, slots, 1}, 1, components);
  }
}

}  // namespace

std::vector<MixtureComponent> defensive_components(const Scenario& scenario, const Allocation& allocation,
                                                   const StoppingSetTables& sets) {
  constexpr double kMostExtra = 600;  // Beyond this, e^-extra leaves the range of a double.
  const double bearable = explored_crowd(scenario);
  const double deviation = std::sqrt(steered_load(scenario, allocation));
  std::vector<MixtureComponent> components{{}};
  const double most_load = std::min(7 * deviation + (allocation.repeats() ? 5 : 1.5 * bearable), kMostExtra);
  double extra = std::max(deviation, 1.0);
  while (extra <= most_load) {
    components.push_back({MixtureComponent::Kind::load, 0, extra});
    extra += std::max({deviation, std::sqrt(extra), extra / 6});
  }
  const double copies = mean_copies(*scenario.traffic, allocation);
  if (scenario.has_powers())
    add_tilted(scenario, allocation, {MixtureComponent::Kind::followed}, 0, components);
  double mates = 1;
  while ((scenario.has_powers() || allocation.repeats()) && mates < 2.5 * bearable) {
    add_tilted(scenario, allocation,
               {MixtureComponent::Kind::followed, 0, std::min(mates * copies, kMostExtra)}, mates,
               components);
    mates *= 2.2;
  }
  if (!allocation.copies.empty()) add_pools(scenario, allocation, components);
  for (u32 size = 0; size + 1 < sets.first_of_size.size(); ++size) {
    if (sets.first_of_size[size] < sets.first_of_size[size + 1])
      add_tilted(scenario, allocation, {MixtureComponent::Kind::set, size}, 1, components);
  }
  for (MixtureComponent& component : components) component.share = 1;
  return components;
}

}  // namespace gfra::core
