// Scores an allocation: one that is given, or the one that a method makes.
#pragma once

#include <variant>

#include "host/jobs/job.hpp"

namespace gfra::core {

struct EvaluateRequest {
  std::variant<Allocation, const Method*> subject;
  JobSettings settings = {};
  bool smoothed = false;  ///< Score Algorithm 1's objective in place of the packets decoded.
};

struct EvaluateResult : ScoredAllocation {
  std::optional<double> sharpness = {};  ///< If it was smoothed.
};

/// It simulates unless the settings ask for `exact`.
EvaluateResult run_job(const Scenario& scenario, EvaluateRequest request, Runtime runtime);

}  // namespace gfra::core
