// A start for large networks, where annealing has too few samples of each device to find order by itself.
//
// Good allocations look alike. Each slot holds a few classes of devices, at received powers that are stacked
// so that every class is decoded over one packet of each class below. With several antennas and a steady
// channel, the devices of a class also arrive from one direction, and the next class from an orthogonal one,
// which lets the stack be much lower. This builds such allocations directly, and keeps the one that does
// best.
#pragma once

#include "host/methods/pool_scorer.hpp"

namespace gfra::core {

/// Throws Interrupted if asked to stop.
Allocation stacked_start(const MethodContext& context, const FramePool& pool, const PoolScorer& scorer);

}  // namespace gfra::core
