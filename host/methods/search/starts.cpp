#include "host/methods/search/starts.hpp"

#include <algorithm>

#include "host/base/host_random.hpp"

namespace gfra::core {

u32 free_slot(std::span<const u32> pattern, u32 slots, HostRandom& random) {
  u32 slot = random.below(slots - static_cast<u32>(pattern.size()));
  for (const u32 taken : pattern) slot += taken <= slot ? 1 : 0;
  return slot;
}

std::vector<double> allowed_powers(const Scenario& scenario, std::vector<double> powers) {
  const std::vector<double> least = least_powers(scenario);
  for (u32 device = 0; device < powers.size(); ++device)
    powers[device] = scenario.round_up_to_step(std::clamp(powers[device], least[device], scenario.max_power));
  return powers;
}

Allocation dealt_start(const Scenario& scenario, const FramePool& pool) {
  const std::vector<u32> order = pool.busiest_first();
  std::vector<u32> slots(order.size());
  std::vector<double> powers = least_powers(scenario);
  for (u32 rank = 0; rank < order.size(); ++rank) {
    const u32 turn = rank % (2 * scenario.slots);
    slots[order[rank]] = std::min(turn, 2 * scenario.slots - 1 - turn);
  }
  for (double& power : powers) power = std::sqrt(power / scenario.max_power) * scenario.max_power;
  return Allocation::one_slot(scenario.slots, std::move(slots), allowed_powers(scenario, std::move(powers)));
}

Allocation rounded_start(const MethodContext& context, const Allocation& given) {
  std::vector<u32> slots(given.devices());
  for (u32 device = 0; device < given.devices(); ++device) {
    double left =
        HostRandom(context.seed.stream(Role::start), device, 2).uniform() * given.mean_copies(device);
    given.for_each_choice(device, [&](u32 slot, double probability) {
      if (left > 0) slots[device] = slot;
      left -= probability;
    });
  }
  return Allocation::one_slot(given.slots, std::move(slots), allowed_powers(context.scenario, given.powers));
}

Allocation pattern_start(const MethodContext& context, const FramePool& pool, const CopyLaw& law,
                         std::vector<double> powers) {
  // The best of a few is nearly even, and still random enough to close few short cycles.
  constexpr u32 kSlotsTried = 3;
  const Scenario& scenario = context.scenario;
  std::vector<std::vector<u32>> patterns(scenario.devices());
  std::vector<double> loads(scenario.slots);
  auto kind = law.begin();
  double traffic_left = kind->second * pool.mean_active();
  for (const u32 device : pool.busiest_first()) {
    while (traffic_left < pool.shares[device] / 2 && std::next(kind) != law.end())
      traffic_left += (++kind)->second * pool.mean_active();
    traffic_left -= pool.shares[device];
    HostRandom random(context.seed.stream(Role::start), device, 5);
    std::vector<u32>& pattern = patterns[device];
    while (pattern.size() < kind->first) {
      u32 best = kNone;
      for (u32 i = 0; i < kSlotsTried; ++i) {
        const u32 slot = free_slot(pattern, scenario.slots, random);
        if (best == kNone || loads[slot] < loads[best]) best = slot;
      }
      loads[best] += pool.shares[device];
      pattern.insert(std::ranges::lower_bound(pattern, best), best);
    }
  }
  Allocation start{scenario.slots, 0, {}, {}, std::move(powers)};
  for (const std::vector<u32>& pattern : patterns) start.patterns.append(pattern);
  return start;
}

}  // namespace gfra::core
