// The proven best allocation of a small fixed network.
#pragma once

#include "host/methods/method.hpp"

namespace gfra::core {

MethodResult optimum(const MethodContext& context);

}  // namespace gfra::core
