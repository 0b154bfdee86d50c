// The search with repetition: a pattern and a power for each device.
#pragma once

#include "host/methods/search/plan.hpp"

namespace gfra::core {

/// `one_slot`, if there is one, is what the search found without repetition. The result is never clearly
/// worse.
MethodResult search_patterns(const MethodContext& context, const FramePool& pool, const SearchPlan& plan,
                             const Allocation* one_slot);

}  // namespace gfra::core
