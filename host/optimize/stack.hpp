// The best powers for the devices of one slot, by branch and bound.
//
// Devices are stacked from the weakest up. A new one only needs to try the lowest power that ranks it
// on top, and each power at which it starts to decode over one more subset of those below.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "host/base/monitor.hpp"
#include "kernels/model/portable.hpp"

namespace gfra::core {

inline constexpr u32 kMostStacked = 14;

/// By bit mask: the chance that just that set of devices is active.
using SubsetLaw = std::vector<double>;

/// The devices of one slot. Powers are signal-to-noise ratios.
struct SlotProblem {
  u32 size = 0;
  double threshold = 0;  ///< With the margin.
  std::array<double, kMostStacked> least{};
  std::array<double, kMostStacked> most{};
  std::array<double, kMostStacked> price{};  ///< A trifle for each unit of power, to break ties.
  std::array<std::array<double, kMostStacked>, kMostStacked> leakage{};
  SubsetLaw law;
  std::vector<double> ceilings;  ///< By mask: a bound on the value of those devices by themselves.
};

struct SlotSolution {
  bool found = false;  ///< One worth more than the floor.
  double value = 0;    ///< Packets decoded less the price of power.
  double upper_bound = 0;
  bool complete = true;
  double work = 0;
  std::array<double, kMostStacked> snr{};
};

/// Looks only for values above `floor`, and gives up after `work` subsets, or when asked to stop.
SlotSolution solve_slot(const SlotProblem& problem, double floor, double work, const Monitor& monitor);

}  // namespace gfra::core
