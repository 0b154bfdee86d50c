// Finds an allocation with a method.
#pragma once

#include "host/jobs/job.hpp"

namespace gfra::core {

struct OptimizeRequest {
  const Method* method;
  JobSettings settings = {};
  std::optional<Allocation> start = {};
  bool wants_curve = false;
  bool wants_score = true;
  OnAllocation on_allocation = {};
};

struct OptimizeResult : ScoredAllocation {
  std::vector<CurvePoint> curve = {};  ///< The figures against the frames used so far.
};

/// Refuses a start or a curve for a method that takes no steps.
OptimizeResult run_job(const Scenario& scenario, const OptimizeRequest& request, Runtime runtime);

}  // namespace gfra::core
