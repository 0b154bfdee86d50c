// Repeats best-response steps while their sample of frames grows. Always taking the best move would stop at
// the first local optimum. Early steps judge a move on a handful of frames, so they often err, which lets
// devices wander as a high temperature does in simulated annealing. Late steps judge on thousands.
#pragma once

#include "host/methods/method.hpp"
#include "host/methods/observer.hpp"

namespace gfra::core {

/// Gives each device one slot. From `context.start`, if there is one, it begins half cooled.
MethodResult anneal(const MethodContext& context, const Observer& observer);

}  // namespace gfra::core
