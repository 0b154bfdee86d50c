// The paper's Algorithm 1, and the methods that are built on it.
#pragma once

#include "host/methods/method.hpp"

namespace gfra::core {

MethodResult adagrad(const MethodContext& context);
MethodResult adagrad_l1(const MethodContext& context);
MethodResult adagrad_cleanup(const MethodContext& context);
MethodResult fixed_power(const MethodContext& context);

}  // namespace gfra::core
