// Repeats best-response steps while their sample of frames grows. Always taking the best move would stop at
// the first local optimum. Early steps judge a move on a handful of frames, so they often err, which lets
// devices wander as a high temperature does in simulated annealing. Late steps judge on thousands.
#pragma once

#include "host/methods/search/response.hpp"
#include "host/objectives/objective.hpp"

namespace gfra::core {

struct Schedule {
  std::string stage;     ///< What its checkpoints and progress are called.
  double work;           ///< In packets scored.
  double first_samples;  ///< Of a typical device, in the first step.
  double last_samples;
  bool refines = false;  ///< See Response::Rules.
};

inline std::vector<double> packet_weights(const Scenario& scenario, const FramePool& pool) {
  return objective_of(scenario).packet_weights(scenario, pool.shares, pool.mean_active());
}

/// Moves the devices of `start`, and returns it in the same form. Unless it is one-slot or has patterns, only
/// its powers change. `weights` take the place of `packet_weights`, if there are any.
MethodResult anneal(const MethodContext& context, const FramePool& pool, Allocation start,
                    const Schedule& schedule, std::span<const double> weights = {});

}  // namespace gfra::core
