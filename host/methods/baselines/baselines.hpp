// The methods that others are measured against. docs/methods.md says what each does.
#pragma once

#include "host/methods/method.hpp"

namespace gfra::core {

MethodResult initial(const MethodContext& context);
MethodResult aloha(const MethodContext& context);
MethodResult greedy(const MethodContext& context);
MethodResult aloha_inversion(const MethodContext& context);
MethodResult noma_aloha(const MethodContext& context);
MethodResult pairwise(const MethodContext& context);

/// Received powers, as multiples of the lowest, each of which is decoded over one packet at every lower one.
std::vector<double> cancellation_levels(double threshold, std::size_t count);

}  // namespace gfra::core
