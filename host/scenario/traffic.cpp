#include "host/scenario/traffic.hpp"

#include <algorithm>
#include <numeric>

namespace gfra::core {

Traffic Traffic::sampled(std::vector<double> independent, std::vector<Event> events) {
  Traffic traffic;
  traffic.probabilities = independent;
  for (const Event& event : events) {
    for (const u32 device : event.devices) {
      double& probability = traffic.probabilities[device];
      probability += (1 - probability) * event.probability * event.wake_probability;
    }
  }
  traffic.independent = std::move(independent);
  traffic.events = std::move(events);
  traffic.mean_active = std::accumulate(traffic.probabilities.begin(), traffic.probabilities.end(), 0.0);
  return traffic;
}

Traffic Traffic::of_poisson(double mean) {
  Traffic traffic = sampled({mean});
  traffic.poisson = true;
  return traffic;
}

Traffic Traffic::replayed(FrameList frames, u32 devices, bool from_log) {
  Traffic traffic;
  traffic.probabilities.resize(devices);
  for (const u32 device : frames.devices) ++traffic.probabilities[device];
  for (double& probability : traffic.probabilities) probability /= frames.frames();
  traffic.mean_active = static_cast<double>(frames.devices.size()) / frames.frames();
  traffic.listed = std::move(frames);
  traffic.from_log = from_log;
  return traffic;
}

u32 Traffic::senders() const { return devices() - static_cast<u32>(std::ranges::count(probabilities, 0.0)); }

double Traffic::least_probability() const {
  double least = 1;
  for (const double chance : probabilities) least = chance > 0 ? std::min(least, chance) : least;
  return least;
}

u32 Traffic::blocks() const {
  // Few and long, so that they outlast bursts; Student's t pays for their small number.
  constexpr u32 kMostBlocks = 12;
  constexpr u32 kShortestBlock = 20;
  return from_log ? std::min(std::clamp(listed.frames() / kShortestBlock, 4U, kMostBlocks), listed.frames())
                  : 0;
}

std::vector<u32> Traffic::by_activity() const {
  std::vector<u32> order(devices());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](u32 device) { return probabilities[device]; });
  return order;
}

}  // namespace gfra::core
