// The methods that are a rule, with nothing to learn.

#include <algorithm>
#include <numeric>

#include "host/base/host_random.hpp"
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

}  // namespace gfra::core
