// Which stages a search runs, and how much work each gets. Every figure that tunes the search as a whole is
// in plan.cpp; the stages only run.
#pragma once

#include <optional>

#include "host/methods/search/checked_moves.hpp"

namespace gfra::core {

/// The stages, in their order. One that is empty is left out.
struct SearchPlan {
  /// The exact solver, on a small network. If it finishes, the next three are not needed.
  std::optional<double> solver_work = {};
  std::optional<Schedule> annealing = {};
  /// On a large network a start is also built directly, and judged against the annealed one on these packets.
  std::optional<double> stack_packets = {};
  std::optional<Schedule> refining = {};
  /// With repetition. Its starts and its result are judged on `pattern_packets`.
  std::optional<Schedule> patterns = {};
  double pattern_packets = 0;
  /// For the worst device, after the one-slot stages and again after the patterns.
  std::optional<CheckedSteps> levelling = {};
  std::optional<CheckedSteps> pattern_levelling = {};
};

/// How often the search's pool of frames should hold a typical device.
double pool_samples_per_device(const MethodContext& context, const Observer& observer);

SearchPlan plan_search(const MethodContext& context, const FramePool& pool);

/// What follows the search for a single try, when there are retransmissions or an age to minimise. Each round
/// starts by observing the sends that the best allocation so far leads to.
struct RetryPlan {
  double pool_samples;
  std::vector<Schedule> annealing;
  std::vector<CheckedSteps> checking;
  u64 frames_to_choose;  ///< Between whole allocations.
};

/// `sends` is the mean in a frame under `start`.
RetryPlan plan_retries(const MethodContext& context, const Allocation& start, double arrivals, double sends);

/// A short search on the earlier frames, which is scored on the later ones.
struct ValidationPlan {
  FrameRange later;
  double effort;
  double packets;
};

/// Nothing if there are too few frames to split, or so many that what is learnt from them will last.
std::optional<ValidationPlan> plan_validation(const MethodContext& context, const Observer& observer);

/// The packets on which the baselines are seen to be worse than a result, and else are judged against it.
struct RivalPlan {
  double packets_to_sift;
  double packets_to_judge;
  Learning most_learning;
};

RivalPlan plan_rivals(const MethodContext& context);

/// The frames on which a result is judged against the user's start.
struct ChallengePlan {
  FrameRange frames;
  double packets;
};

ChallengePlan plan_challenge(const MethodContext& context, const Observer& observer);

}  // namespace gfra::core
