// How long a network's jams last, and how often they may come. Runs may be too short to meet the larger ones,
// but the warm-up trial's start from full buffers drains through every size of them.
#pragma once

#include <vector>

#include "host/scenario/traffic.hpp"
#include "host/statistics/runs.hpp"

namespace gfra::core {

/// Watches pairs of runs that have the same arrivals, one from full buffers and one from empty ones. The gap
/// between their backlogs is a jam.
class JamGauge {
 public:
  explicit JamGauge(std::size_t runs) : least_gaps_(runs, kNone) {}

  /// After each frame. `shortfall` is how many fewer packets the full one has delivered in it.
  void add(std::size_t run, double gap, double shortfall);

  /// By size, up to the largest that could ever matter, under that traffic.
  [[nodiscard]] std::vector<Jam> jams(const Traffic& traffic) const;

 private:
  std::vector<u32> least_gaps_;  ///< By run.
  /// By the least gap so far: what the runs took to lower it, all told.
  std::vector<Jam> steps_;
};

}  // namespace gfra::core
