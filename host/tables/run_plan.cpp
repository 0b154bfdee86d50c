#include "host/tables/run_plan.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace gfra::core {
namespace {

/// A Poisson sender's place in the ring comes round again only when its packet is long gone.
u32 ring_frames(const Scenario& scenario) {
  return scenario.traffic->poisson ? std::bit_ceil(static_cast<u32>(scenario.retry_rules().longest_life()))
                                   : 1;
}

u32 devices_with_buffers(const Scenario& scenario, bool sending_only) {
  const Traffic& traffic = *scenario.traffic;
  if (traffic.poisson) return traffic_tables(traffic).user_index.size() * ring_frames(scenario);
  return sending_only ? traffic.senders() : traffic.devices();
}

}  // namespace

u32 least_group_shift(const Traffic& traffic) {
  constexpr u32 kWarpShift = 5;  // A small network's sampler takes a frame to a lane.
  return traffic.devices() <= kSmallNetwork && !traffic.poisson && !traffic.replays() ? kWarpShift : 0;
}

u32 most_group_shift(const Scenario& scenario, std::size_t most_places) {
  const std::size_t devices = devices_with_buffers(scenario, false);
  u32 shift = kMaxGroupShift;
  while (shift > 0 && devices << shift > most_places) --shift;
  return shift;
}

double energy_unit(const Traffic& traffic, std::span<const double> spent) {
  const double mean = std::inner_product(spent.begin(), spent.end(), traffic.probabilities.begin(), 0.0) /
                      traffic.mean_active;
  const double unit = std::max(mean * 0x1p-24, std::ranges::max(spent) * 0x1p-31);
  return unit > 0 ? unit : 1;
}

Plan make_run_plan(const Scenario& scenario, const Allocation& allocation, const Stream& stream,
                   const RunLayout& layout) {
  const Traffic& traffic = *scenario.traffic;
  const Retransmission rules = scenario.retry_rules();
  Plan plan =
      make_plan(scenario, traffic, traffic_tables_of_runs(traffic, layout.group_shift, ring_frames(scenario)),
                allocation, stream);
  RetransmissionTables& tables = plan.kind.emplace<RetransmissionTables>();
  tables.rules = {
      rules.attempts.value_or(kNone), rules.deadline.value_or(kNone),
      rules.retry_probability == 1 ? 0 : static_cast<float>(-1 / std::log1p(-rules.retry_probability)),
      rules.on_arrival == OnArrival::keep && !traffic.poisson};
  tables.schedule = layout.schedule;
  tables.delay_bins = layout.delay_bins;
  if (traffic.poisson) tables.ring = {plan.devices() / ring_frames(scenario), ring_frames(scenario) - 1};
  tables.mean_sends = layout.mean_sends;
  const std::vector<double> spent = power_of_sends(scenario, allocation);
  const double unit = energy_unit(traffic, spent);
  for (KernelDevice device; plan.traffic.user_index.has(device); ++device) {
    const u32 user = plan.traffic.user_index[device];
    tables.energies.push_back(static_cast<u32>(std::llround(spent[user] / unit)));
    if (traffic.probabilities[user] > 0) tables.sender_devices.push_back(device.index);
  }
  return plan;
}

RunSchedule from_full_buffers(RunSchedule schedule, const Scenario& scenario, const Allocation& allocation) {
  constexpr double kJammingCopies = 256;  // In a slot.
  constexpr double kOverCapacity = 8;
  constexpr u32 kMostAges = 1024;
  const Retransmission rules = scenario.retry_rules();
  const double jamming = std::max(kJammingCopies, kOverCapacity * scenario.bearable_packets()) *
                         scenario.slots / mean_copies(*scenario.traffic, allocation);
  const double buffers =
      std::max(jamming, kOverCapacity * scenario.traffic->mean_active) / rules.retry_probability;
  schedule.filled =
      static_cast<u32>(std::min<double>(devices_with_buffers(scenario, true), std::ceil(buffers)));
  schedule.skipped = std::min(rules.deadline.value_or(2) - 1, kMostAges);
  schedule.last_frame += schedule.skipped;
  return schedule;
}

}  // namespace gfra::core
