// The best powers for the devices of one slot, by branch and bound.
//
// Powers are continuous, but few values matter. Devices are placed from the weakest up, in a stack. More
// power helps a device only where it starts to be decoded over one more subset of those below it, and
// otherwise just harms those above. So it need only try those powers, and the lowest that ranks it on top.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "kernels/model/portable.hpp"

namespace gfra::core {

inline constexpr u32 kMostSolvedDevices = 14;

/// By bit mask: the chance that just that set of devices is active.
using SubsetLaw = std::vector<double>;

/// The devices of one slot. Powers are signal-to-noise ratios.
struct SlotProblem {
  u32 size = 0;
  double threshold = 0;  ///< With the margin.
  std::array<double, kMostSolvedDevices> least{};
  std::array<double, kMostSolvedDevices> most{};
  std::array<double, kMostSolvedDevices> price{};  ///< A trifle for each unit of power, to break ties.
  std::array<std::array<double, kMostSolvedDevices>, kMostSolvedDevices> leakage{};
  SubsetLaw law;
  std::vector<double> ceilings;  ///< By mask: a bound on the value of those devices by themselves.
};

/// The way to the branch at which a search stopped: which child to take at each fork, the last fork first.
struct BranchPath {
  u32 forks = 0;
  std::array<std::uint8_t, std::size_t{kMostSolvedDevices} * (kMostSolvedDevices + 1)> children{};
};

/// A search's result so far, and all that it needs to go on. It starts with `value` as a floor to beat.
struct SlotSolution {
  double value = 0;  ///< Packets decoded less the price of power.
  double upper_bound = 0;
  bool found = false;  ///< One worth more than the floor.
  bool complete = false;
  std::array<double, kMostSolvedDevices> snr{};
  BranchPath path;
};

/// Searches on through about `work` more subsets, and returns how many it took.
double advance_slot(const SlotProblem& problem, double work, SlotSolution& solution);

}  // namespace gfra::core
