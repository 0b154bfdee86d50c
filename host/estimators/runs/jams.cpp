#include "host/estimators/runs/jams.hpp"

#include <algorithm>

namespace gfra::core {

void JamGauge::add(std::size_t run, double gap, double shortfall) {
  u32& least = least_gaps_[run];
  if (least == 0) return;
  if (least != kNone) {
    steps_.resize(std::max<std::size_t>(steps_.size(), least + 1));
    Jam& step = steps_[least];
    step = {0, step.frames + 1, step.waited + std::max(gap, 0.0), step.lost + shortfall};
  }
  least = std::min(least, static_cast<u32>(std::max(gap, 0.0)));
}

/// The backlog is taken for a birth and death process, in which every arrival is a birth, and the quietest
/// devices are the ones that wait. That overstates how often a jam comes, which is the safe side. If a step
/// down from n takes t(n) frames, the process is at n a(n - 1) t(n) / (1 + a(n) t(n + 1)) times as often as
/// at n - 1.
std::vector<Jam> JamGauge::jams(const Traffic& traffic) const {
  constexpr double kNever = 1e-18;
  const auto step_from = [&](u32 size) {
    const double passed = std::max(
        1.0, static_cast<double>(std::ranges::count_if(least_gaps_, [&](u32 gap) { return gap < size; })));
    const Jam all = size < steps_.size() ? steps_[size] : Jam();
    // No packet leaves in less than a frame.
    return Jam{0, std::max(all.frames / passed, 1.0 / size), all.waited / passed, 1 + all.lost / passed};
  };
  std::vector<Jam> jams;
  std::vector<double> quietest = traffic.poisson ? std::vector<double>() : traffic.probabilities;
  std::erase(quietest, 0.0);
  std::ranges::sort(quietest);
  double arrivals = traffic.mean_active;
  Jam jam{arrivals};
  for (u32 size = 1; size < steps_.size() && jam.rate > kNever; ++size) {
    const Jam step = step_from(size);
    jam = {jam.rate, jam.frames + step.frames, jam.waited + step.waited, jam.lost + step.lost};
    jams.push_back(jam);
    arrivals = std::max(arrivals - (size <= quietest.size() ? quietest[size - 1] : 0), 0.0);
    jam.rate = std::min(jam.rate * arrivals * step.frames / (1 + arrivals * step_from(size + 1).frames),
                        traffic.mean_active);
  }
  return jams;
}

}  // namespace gfra::core
