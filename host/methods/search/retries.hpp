// The search's last part, for retransmissions and for the age of information.
#pragma once

#include "host/methods/method.hpp"

namespace gfra::core {

/// Improves on `single_try`, which the search has made for one try of each packet, or else returns it.
MethodResult search_with_retries(const MethodContext& context, Allocation single_try);

}  // namespace gfra::core
