// One rare, loud or weak device may cause most of a network's loss. In a class of its own it is picked as
// often as a crowd of ordinary ones is.

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {

DeviceClasses::DeviceClasses(const Scenario& scenario, const Allocation& allocation,
                             const DeviceOrder& user_index)
    : chances_(scenario.devices()), classes_(scenario.devices()) {
  std::map<std::tuple<int, int, std::size_t>, u32> numbers;
  for (KernelDevice device; device.index < scenario.devices(); ++device) {
    const u32 user = user_index[device];
    const double chance = chances_[device.index] = scenario.traffic->probabilities[user];
    if (chance == 0) continue;
    const double snr = scenario.has_powers() ? scenario.snr(user, allocation.powers[user]) : 1;
    // A class spans a factor of four in activity, and 2 dB.
    const std::tuple key{std::ilogb(chance) / 2, std::ilogb(snr * std::sqrt(snr)),
                         allocation.has_patterns() ? allocation.patterns[user].size() : 0};
    classes_[device.index] = numbers.try_emplace(key, static_cast<u32>(numbers.size())).first->second;
    loads_.resize(numbers.size());
    loads_[classes_[device.index]] += chance;
  }
}

std::vector<double> DeviceClasses::shared_out(std::span<const double> by_class) const {
  std::vector<double> parts(chances_.size());
  for (std::size_t device = 0; device < parts.size(); ++device)
    parts[device] = by_class[classes_[device]] * chances_[device] / loads_[classes_[device]];
  return parts;
}

/// Half go to each class alike, a quarter to each device alike, and a quarter by traffic.
std::vector<double> DeviceClasses::alike() const {
  const double load = std::accumulate(loads_.begin(), loads_.end(), 0.0);
  const auto senders =
      static_cast<double>(std::ranges::count_if(chances_, [](double chance) { return chance > 0; }));
  std::vector<double> picks = shared_out(std::vector(size(), 0.5 / static_cast<double>(size())));
  for (std::size_t device = 0; device < picks.size(); ++device)
    picks[device] += chances_[device] > 0 ? 0.25 / senders + 0.25 * chances_[device] / load : 0;
  return picks;
}

}  // namespace gfra::core
