// Scores whole allocations on frames that a method has observed, all on the same random numbers.
#pragma once

#include "host/evaluate/evaluate.hpp"
#include "host/methods/frame_pool.hpp"

namespace gfra::core {

class PoolScorer {
 public:
  /// Replays `frames`, which hold some packet, until about `packets` have been sent.
  PoolScorer(const MethodContext& context, FrameList frames, double packets);
  /// On frames of the scenario's own law, where a method may know that.
  PoolScorer(const MethodContext& context, double packets);
  /// The same with no limit on the frames, and by enumeration where that is cheaper. Only gains can be asked
  /// of it.
  static PoolScorer of_law(const MethodContext& context, double packets);
  /// On the first frames of a pool.
  PoolScorer(const MethodContext& context, const FramePool& pool, double packets);

  /// With retransmissions, on frames of the scenario's traffic: in these `runs`, or else in whatever runs
  /// each allocation needs. Each device's share is counted.
  PoolScorer(const MethodContext& context, u64 frames, const std::optional<RunDesign>& runs);

  [[nodiscard]] std::shared_ptr<const Traffic> traffic() const { return scenario_.traffic; }

  // These throw Interrupted if asked to stop.
  [[nodiscard]] Evaluation score(const Allocation& allocation) const;
  [[nodiscard]] double merit(const Evaluation& evaluation) const {
    return objective_of(scenario_).merit(scenario_, evaluation);
  }

  /// The first of the best.
  [[nodiscard]] const Allocation& best_of(std::span<const Allocation> allocations) const;
  /// By about three standard errors; or else it delivers the very same packets, with less power.
  [[nodiscard]] bool clearly_better(const Allocation& challenger, const Allocation& holder) const;

 private:
  Scenario scenario_;
  Runtime runtime_;
  Scoring scoring_;
};

}  // namespace gfra::core
