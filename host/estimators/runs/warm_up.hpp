// A short trial, from empty buffers and from full ones, that finds how long runs must be.
#pragma once

#include "host/statistics/runs.hpp"
#include "host/tables/run_plan.hpp"

namespace gfra::core {

/// What became of the two starts.
enum class Starts : std::uint8_t {
  met,
  apart,    ///< And staying so.
  closing,  ///< Still apart, but drawing together, when the trial had to end.
};

struct WarmUpTrial {
  Starts starts = Starts::met;
  u32 settling = 1;             ///< The frames in which the network forgets a state.
  double sends_from_empty = 0;  ///< In a frame, as is the next.
  double sends_from_full = 0;
  double frames_for_age = 0;    ///< The length of a run in which nearly every device delivers.
  bool heard_all = true;        ///< If not, that is only a least length.
  double slowest_delivery = 0;  ///< See KnownRuns, as for the next. They change only the intervals.
  std::vector<Jam> jams = {};
};

/// It spends only a little beside the `frames` that are to be counted, unless `may_lengthen` lets it find
/// that more are needed. It runs on the CPU, and is the same on every machine. Throws Interrupted if asked to
/// stop.
WarmUpTrial run_warm_up_trial(const Scenario& scenario, const Allocation& allocation, Seed seed,
                              double frames, bool may_lengthen, Monitor& monitor);

}  // namespace gfra::core
