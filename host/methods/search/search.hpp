// The default method, which learns slots and powers from observed frames.
#pragma once

#include "host/methods/method.hpp"

namespace gfra::core {

MethodResult search(const MethodContext& context);

}  // namespace gfra::core
