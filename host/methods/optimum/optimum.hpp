// The proven best allocation of a small fixed network.
#pragma once

#include "host/methods/method.hpp"

namespace gfra::core {

/// The solver knows the paper's receiver, exact powers and one copy of each packet. For anything else
/// `optimum` returns what `search` finds, with a loose bound.
inline bool can_prove_optimum(const Scenario& scenario) {
  return scenario.is_ideal() && scenario.repetition.max_copies == 1;
}

MethodResult optimum(const MethodContext& context);

}  // namespace gfra::core
