// Devices that a log shows only after the part that methods learn from.

#include <algorithm>
#include <queue>

#include "host/methods/adagrad/adagrad.hpp"

namespace gfra::core {

void place_unseen_devices(const Scenario& scenario, Allocation& allocation) {
  const std::vector<double>& activity = scenario.training->probabilities;
  if (!scenario.training->from_log) return;
  std::vector<double> loads(scenario.slots);
  std::vector<double> received;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (activity[device] == 0) continue;
    allocation.for_each_choice(
        device, [&](u32 slot, double probability) { loads[slot] += probability * activity[device]; });
    received.push_back(scenario.snr(device, allocation.powers[device]));
  }
  std::ranges::sort(received);
  const double typical_activity = scenario.training->mean_active / static_cast<double>(received.size());
  std::priority_queue<std::pair<double, u32>, std::vector<std::pair<double, u32>>, std::greater<>> lightest;
  for (u32 slot = 0; slot < scenario.slots; ++slot) lightest.emplace(loads[slot], slot);

  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (activity[device] > 0) continue;
    allocation.powers[device] = std::clamp(received[received.size() / 2] / scenario.snr(device, 1),
                                           scenario.min_powers[device], scenario.max_power);
    if (allocation.is_uniform()) continue;
    const auto [load, slot] = lightest.top();
    lightest.pop();
    lightest.emplace(load + typical_activity, slot);
    const std::size_t row = std::size_t{device} * allocation.width;
    for (std::size_t entry = row; entry < row + allocation.width; ++entry) {
      allocation.choices[entry] = entry == row ? slot : 0;
      allocation.probabilities[entry] = entry == row ? 1 : 0;
    }
  }
}

}  // namespace gfra::core
