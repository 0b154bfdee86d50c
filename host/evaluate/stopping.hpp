// When a simulation stops. The rule sees only integers, so it stops at the same frame everywhere.
#pragma once

#include "host/estimators/evaluation.hpp"

namespace gfra::core {

struct StoppingRule {
  Budget budget;
  const Estimator& estimator;

  /// How many times wider than it may be the interval is, counting only what more frames would shrink.
  [[nodiscard]] double shortfall(const Tally& tally) const;

  /// Why a simulation that ran to its end with this tally stopped.
  [[nodiscard]] StoppedBy reason(const Tally& tally) const {
    return budget.adaptive() && shortfall(tally) <= 1 ? StoppedBy::precision : StoppedBy::frames;
  }

  /// Given the tally at a look: the next look, or the same count if it is time to stop.
  [[nodiscard]] u64 next_look(const Tally& tally) const;

  /// If plain frames will take long to reach the relative precision, or have given up, says how long they
  /// need. `seconds` is what the tally has taken.
  void warn_if_slow(const Tally& tally, double seconds, Sampling asked, const std::string& subject,
                    Monitor& monitor) const;

  /// What was asked for may be more than the traffic can give.
  void warn_of_shortfalls(const Traffic& traffic, const Evaluation& result, const std::string& subject,
                          Monitor& monitor) const;
};

}  // namespace gfra::core
