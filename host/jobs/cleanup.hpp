// Lowers an allocation's powers: at no loss, or at a loss that is allowed.
#pragma once

#include "host/jobs/job.hpp"

namespace gfra::core {

struct CleanupRequest {
  Allocation start;
  JobSettings settings = {};
  std::optional<double> tolerance = {};  ///< The normalised throughput that may be given up.
  bool wants_frontier = false;
  bool wants_score = true;
  OnAllocation on_allocation = {};
};

struct CleanupResult : ScoredAllocation {
  /// The figures at tolerances up to the one given. Empty if interrupted.
  std::vector<CurvePoint> frontier = {};
};

CleanupResult run_job(const Scenario& scenario, const CleanupRequest& request, Runtime runtime);

}  // namespace gfra::core
