// Scores an allocation, by simulation or by enumeration.
#pragma once

#include "host/evaluate/budget.hpp"
#include "host/evaluate/evaluation.hpp"
#include "host/evaluate/shared_simulation.hpp"

namespace gfra::core {

struct Scoring {
  Seed seed;
  Budget budget;
  bool per_device = false;
  Sampling sampling = Sampling::plain;
  bool with_objective = false;  ///< Also work out the scenario's objective, if it has one of its own.

  /// For a result that the user will see: with the objective, and with a default budget that suits it.
  static Scoring of_result(const Scenario& scenario, u64 seed, const Budget& budget, Sampling sampling,
                           bool per_device = false);

  [[nodiscard]] bool counts_devices(const Scenario& scenario) const {
    return per_device || (with_objective && scenario.objective.tells_devices_apart());
  }
};

/// An allocation that is ready to simulate: any range of its frames, at any time, gives the same tally.
class LoadedPlan {
 public:
  /// Under importance sampling it tunes the proposal, or warns that it falls back on plain frames.
  LoadedPlan(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring, Runtime runtime);

  Tally tally(FrameRange range, std::span<DeviceCounts> per_device = {}) {
    return simulation_.tally(range, per_device);
  }

  [[nodiscard]] const SharedSimulation& simulation() const { return simulation_; }
  [[nodiscard]] const KnownQuantities& known() const { return known_; }

 private:
  KnownQuantities known_;
  SharedSimulation simulation_;
};

/// Sizes ranges of frames so that each takes about `seconds`. The results do not depend on it.
class RangeSizer {
 public:
  RangeSizer(double mean_active, double seconds);
  /// Whole tiles, since part of one costs as much as all of it.
  [[nodiscard]] u64 frames() const { return (frames_ + tile_ - 1) / tile_ * tile_; }
  void learn(u64 frames, double seconds_taken);

 private:
  double seconds_;
  u64 tile_;
  u64 frames_;
};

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
