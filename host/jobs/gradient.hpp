// Algorithm 1's objective and its gradient, for a user's own optimiser.
#pragma once

#include "host/jobs/job.hpp"

namespace gfra::core {

struct GradientRequest {
  const Allocation& allocation;
  FrameRange frames;  ///< Of those that the base station observes, which are never the ones that score.
  JobSettings settings = {};
};

struct GradientResult {
  double value = 0;              ///< The smoothed throughput, in packets a frame.
  std::vector<double> by_slot;   ///< [device][slot]: its derivative by that slot's probability.
  std::vector<double> by_power;  ///< By device.
};

/// Like Algorithm 1, it works on the paper's model, and warns if the scenario's is another.
GradientResult run_job(const Scenario& scenario, const GradientRequest& request, Runtime runtime);

}  // namespace gfra::core
