// Scores an allocation, by simulation or by enumeration.
#pragma once

#include "host/estimators/budget.hpp"
#include "host/estimators/figures.hpp"
#include "host/runtime/shared_simulation.hpp"

namespace gfra::core {

struct Scoring {
  Seed seed;
  Budget budget;
  bool per_device = false;
  Sampling sampling = Sampling::plain;
  bool with_objective = false;  ///< Also work out the scenario's objective, if it has one of its own.
  /// With retransmissions: the runs to make, in place of those that a pilot would choose. The start from full
  /// buffers is then not tried.
  std::optional<RunDesign> runs = {};
  bool with_device_shares = false;  ///< Even where the objective does not need them.

  /// For a result that the user will see: with the objective, and with a default budget that suits it.
  static Scoring of_result(const Scenario& scenario, u64 seed, const Budget& budget, Sampling sampling,
                           bool per_device = false);

  [[nodiscard]] bool counts_devices(const Scenario& scenario) const {
    return per_device || with_device_shares || (with_objective && scenario.objective.tells_devices_apart());
  }
};

/// An allocation that is ready to simulate: any range of its frames, at any time, gives the same tally.
class LoadedPlan {
 public:
  /// Under importance sampling it tunes the proposal, or warns that it falls back on plain frames. With
  /// retransmissions it runs the pilot.
  LoadedPlan(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring, Runtime runtime);

  Tally tally(FrameRange range, std::span<DeviceCounts> per_device = {}) {
    return simulation_.tally(range, per_device);
  }

  [[nodiscard]] SharedSimulation& simulation() { return simulation_; }
  [[nodiscard]] const KnownQuantities& known() const { return known_; }
  /// See Budget.
  [[nodiscard]] u64 first_look(const Budget& budget, const Traffic& traffic) const {
    return known_.runs.used() ? known_.runs.first_look : budget.first_look(traffic);
  }

 private:
  KnownQuantities known_;
  SharedSimulation simulation_;
};

/// Sizes ranges of frames so that each takes about `seconds`. The results do not depend on it.
class RangeSizer {
 public:
  RangeSizer(double mean_active, double seconds);
  /// Whole tiles, since part of one costs as much as all of it; or whole `busy_groups`, if there are those.
  [[nodiscard]] u64 frames(u64 busy_groups) const {
    const u64 unit = busy_groups != 0 ? busy_groups : tile_;
    return (frames_ + unit - 1) / unit * unit;
  }
  void learn(u64 frames, double seconds_taken);

 private:
  double seconds_;
  u64 tile_;
  u64 frames_;
};

/// The figures from full buffers, if the pilot of `from_empty` did not see the two starts meet.
std::optional<Figures> simulate_from_full(const Scenario& scenario, const Allocation& allocation,
                                          Scoring scoring, const RunDesign& from_empty, Runtime runtime);

/// If asked to stop, returns what it has. It carries on from `earlier`, which is given only if devices are
/// not counted.
Evaluation simulate(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                    Runtime runtime, const Tally& earlier = {});

/// Refuses, and says why, where that is not feasible.
Evaluation enumerate(const Scenario& scenario, const Allocation& allocation, bool per_device,
                     std::optional<double> sharpness, const Monitor& monitor);

/// Never for a log, whose interval comes from its blocks.
bool cheaper_to_enumerate(const Scenario& scenario, const Allocation& allocation, const Budget& budget);

/// Enumerates where that is cheaper, and simulates elsewhere.
Evaluation evaluate(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                    Runtime runtime);

/// Simulates the smoothed objective, on the CPU.
Evaluation simulate_smoothed(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                             double sharpness, Monitor& monitor);

}  // namespace gfra::core
