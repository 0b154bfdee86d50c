// Annealed best response. The temperature is the sampling noise: early steps judge a move on a
// handful of frames, which is cheap and lets devices wander, and late ones on thousands.
#pragma once

#include "host/methods/method.hpp"
#include "host/methods/observer.hpp"

namespace gfra::core {

/// Gives each device one slot. From `context.start`, if there is one, it begins half cooled.
MethodResult anneal(const MethodContext& context, const Observer& observer);

}  // namespace gfra::core
