// Where the search begins.
#pragma once

#include "host/base/host_random.hpp"
#include "host/methods/frame_pool.hpp"

namespace gfra::core {

/// The busiest devices are dealt out first, back and forth, at powers between their limits.
Allocation dealt_start(const Scenario& scenario, const FramePool& pool);

/// Each device draws one slot from its row, which keeps the throughput on average.
Allocation rounded_start(const MethodContext& context, const Allocation& given);

/// Patterns whose sizes follow `law`, the smallest for the busiest devices, and which load the slots evenly.
Allocation pattern_start(const MethodContext& context, const FramePool& pool, const CopyLaw& law,
                         std::vector<double> powers);

/// A random slot that is not in `pattern`, which rises and leaves some free.
u32 free_slot(std::span<const u32> pattern, u32 slots, HostRandom& random);

/// Within the limits, and on the steps.
std::vector<double> allowed_powers(const Scenario& scenario, std::vector<double> powers);

}  // namespace gfra::core
