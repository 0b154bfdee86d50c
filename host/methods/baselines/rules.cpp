// The methods that are a rule, with nothing to learn.

#include <algorithm>
#include <numeric>

#include "host/base/host_random.hpp"
#include "host/base/units.hpp"
#include "host/methods/baselines/baselines.hpp"

namespace gfra::core {
namespace {

std::vector<double> power_levels(const Scenario& scenario) {
  std::vector<double> levels{std::ranges::max(scenario.min_powers)};
  while (levels.size() < scenario.power_levels && 2 * levels.back() <= scenario.max_power)
    levels.push_back(2 * levels.back());
  return levels;
}

}  // namespace

std::vector<double> cancellation_levels(double threshold, std::size_t count) {
  const double lowest = threshold * (1 + kMargin);
  std::vector<double> levels{1};
  for (double below = 1; levels.size() < count; below += levels.back()) levels.push_back(1 + lowest * below);
  return levels;
}

MethodResult initial(const MethodContext& context) {
  const Scenario& scenario = context.scenario;
  std::vector<double> rows(std::size_t{scenario.devices()} * scenario.slots);
  for (u32 device = 0; device < scenario.devices(); ++device) {
    HostRandom random(context.seed.stream(Role::start), device);
    const std::span row = std::span(rows).subspan(std::size_t{device} * scenario.slots, scenario.slots);
    for (double& entry : row) entry = random.uniform();
    const double sum = std::accumulate(row.begin(), row.end(), 0.0);
    for (double& entry : row) entry /= sum;
  }
  return {Allocation::from_rows(scenario.slots, rows, scenario.min_powers)};
}

MethodResult aloha(const MethodContext& context) {
  const std::vector<double> levels = power_levels(context.scenario);
  std::vector<double> powers(context.scenario.devices());
  std::size_t rank = 0;
  for (const u32 device : context.scenario.training->by_activity())
    powers[device] = levels[rank++ % levels.size()];
  return {Allocation::uniform(context.scenario.slots, std::move(powers))};
}

MethodResult greedy(const MethodContext& context) {
  const Scenario& scenario = context.scenario;
  const std::vector<double> levels = power_levels(scenario);
  const std::vector<u32> order = scenario.training->by_activity();
  std::vector<u32> slots(order.size());
  std::vector<double> powers(order.size(), levels.back());
  for (u32 rank = 0; rank < std::min(order.size(), scenario.slots * levels.size()); ++rank) {
    const u32 device = order[order.size() - 1 - rank];
    slots[device] = scenario.slots - 1 - rank % scenario.slots;
    powers[device] = levels[rank / scenario.slots];
  }
  return {Allocation::one_slot(scenario.slots, std::move(slots), std::move(powers))};
}

/// Devices with the least power to spare choose first; each takes the least loaded level that it can reach.
MethodResult aloha_inversion(const MethodContext& context) {
  const Scenario& scenario = context.scenario;
  const Traffic& traffic = *scenario.training;
  constexpr std::size_t kMostLevels = 16;
  const std::vector<double> levels = cancellation_levels(scenario.sinr_threshold, kMostLevels);
  std::vector<double> powers(scenario.devices());
  for (u32 device = 0; device < powers.size(); ++device) powers[device] = scenario.lone_power(device);
  std::vector<u32> order(powers.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](u32 device) { return powers[device]; });

  std::vector<double> loads(levels.size());
  for (const u32 device : order) {
    const auto beyond = std::ranges::upper_bound(levels, scenario.max_power / powers[device]);
    const auto level =
        std::min_element(loads.begin(), loads.begin() + std::max<std::ptrdiff_t>(beyond - levels.begin(), 1));
    *level += traffic.probabilities[device] > 0 ? traffic.probabilities[device]
                                                : traffic.mean_active / traffic.devices();
    const double power = powers[device] * levels[static_cast<std::size_t>(level - loads.begin())];
    powers[device] = std::clamp(power, scenario.min_powers[device], scenario.max_power);
  }
  return {Allocation::uniform(scenario.slots, std::move(powers))};
}

/// After Choi (2017). A device's own power is that of the top level, and the others are offsets from it.
MethodResult noma_aloha(const MethodContext& context) {
  const Scenario& scenario = context.scenario;
  const std::vector<double> levels = cancellation_levels(scenario.sinr_threshold, scenario.power_levels);
  const double top = scenario.sinr_threshold * (1 + kMargin) * levels.back();
  std::vector<double> powers(scenario.devices());
  for (u32 device = 0; device < powers.size(); ++device)
    powers[device] =
        std::clamp(top / scenario.snr(device, 1), scenario.min_powers[device], scenario.max_power);
  // On a radio with steps, each gap between levels is widened to a whole number of them.
  const double step = scenario.power_step_db;
  std::map<double, double> chances;
  double offset = 0;
  for (std::size_t level = levels.size(); level-- > 0;) {
    chances[offset] += 1.0 / static_cast<double>(levels.size());
    const double gap = level == 0 ? 0 : to_decibels(levels[level] / levels[level - 1]);
    offset = std::max(offset - (step > 0 ? step * std::ceil(gap / step) : gap), limits::kLeastOffsetDb);
  }
  const double widening = from_decibels(-chances.begin()->first) / levels.back();
  for (double& power : powers) power = step > 0 ? std::min(power * widening, scenario.max_power) : power;
  Allocation allocation = Allocation::uniform(scenario.slots, std::move(powers));
  allocation.offsets = PowerOffsets::discrete(std::move(chances));
  return {std::move(allocation)};
}

}  // namespace gfra::core
