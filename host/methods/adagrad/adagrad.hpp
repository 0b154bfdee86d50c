// The paper's Algorithm 1, and the methods that are built on it.
#pragma once

#include "host/methods/method.hpp"

namespace gfra::core {

MethodResult adagrad(const MethodContext& context);
MethodResult adagrad_l1(const MethodContext& context);
MethodResult adagrad_cleanup(const MethodContext& context);
MethodResult fixed_power(const MethodContext& context);

/// Gives each device unseen in a log's earlier part a lightly loaded slot and a typical received power.
void place_unseen_devices(const Scenario& scenario, Allocation& allocation);

}  // namespace gfra::core
