// How the frames that were asked for are cut into runs that are long enough to be believed.
#pragma once

#include "host/estimators/estimator.hpp"
#include "host/estimators/runs/warm_up.hpp"

namespace gfra::core {

struct RunDesign {
  RunLayout layout = {};
  u64 first_look = 0;
  WarmUpTrial warm_up = {};
  KnownRuns known = {};

  /// About the least frames with which every figure could settle.
  [[nodiscard]] double frames_to_settle() const;
};

/// Runs a warm-up trial. Where the budget gives no number of frames, a network that needs more than the usual
/// gets them.
RunDesign design_runs(const Scenario& scenario, const Allocation& allocation, Seed seed, const Budget& budget,
                      Monitor& monitor);

/// From a warm-up trial that has been run. If the frames are `one_of_many` such pieces of work, they are laid
/// out for several processors however few they are.
RunDesign design_runs(const Scenario& scenario, const Allocation& allocation, const WarmUpTrial& warm_up,
                      u64 frames, bool one_of_many = false);

/// Runs from full buffers, which take no more work than those of `from_empty`.
RunDesign design_congested_runs(const Scenario& scenario, const Allocation& allocation,
                                const RunDesign& from_empty);

/// Unless it `tries_full_buffers`, it takes the runs as they come, and says nothing of steady states.
Estimation run_estimation(const Scenario& scenario, const Allocation& allocation, Seed seed,
                          const RunDesign& design, bool tries_full_buffers);
const RunDesign& design_of(const Estimator& of_runs);

}  // namespace gfra::core
