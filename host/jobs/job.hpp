// What every job shares. A job is what a command does, with nothing of how it was asked for or is shown: a
// typed request goes in and a typed result comes out. Progress, warnings and stopping go through the
// Runtime's Monitor. The command line and the C++ API are thin faces on these.
#pragma once

#include <functional>
#include <optional>

#include "host/evaluate/evaluate.hpp"
#include "host/methods/method.hpp"

namespace gfra::core {

/// How to train, and how to score.
struct JobSettings {
  u64 seed = 1;
  Budget budget = {};
  Training training = {};
  bool exact = false;  ///< Enumerate, or refuse if that is not feasible.
  bool per_device = false;
  Sampling sampling = Sampling::plain;

  /// Refuses a budget that the scenario cannot have, so that this happens before any training.
  [[nodiscard]] Scoring scoring(const Scenario& scenario) const;
  void warn_of_unused_budget(Monitor& monitor) const;
};

/// One allocation, with its figures.
struct ScoredAllocation {
  MethodResult made;
  Evaluation evaluation = {};
  std::optional<Estimate> with_power_error = {};  ///< See `score_with_power_error`.
};

/// A point of a learning curve or of a frontier.
struct CurvePoint {
  double x;  ///< Frames used, or the tolerance.
  Figures figures;
};

/// Is given an allocation as soon as it is made, so that it can be saved before the time is spent to score
/// it.
using OnAllocation = std::function<void(const MethodResult&)>;

/// Scores an allocation that a job has made: as the settings say, and otherwise in the cheaper way.
ScoredAllocation score(const Scenario& scenario, MethodResult made, const JobSettings& settings,
                       Runtime runtime);

/// Where a scenario assumes exact powers and a fixed channel: the normalised throughput with 1 dB of power
/// error. With several channel `draws`, each takes a share of the frames.
std::optional<Estimate> score_with_power_error(const Scenario& scenario, const Allocation& allocation,
                                               const JobSettings& settings, Runtime runtime, u64 draws = 1);

/// Warns if `subject` delivers much less with power error than without.
void warn_if_fragile(const Scenario& scenario, const std::string& subject, double share,
                     double with_power_error, Monitor& monitor);

/// Scores a point of a curve: quickly, and on the same frames as the other points.
Figures score_quickly(const Scenario& scenario, const Allocation& allocation, const JobSettings& settings,
                      Runtime runtime);

}  // namespace gfra::core
