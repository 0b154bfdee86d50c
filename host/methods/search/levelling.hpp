// Raises the worst device. Best response can only maximise a weighted sum, so the weights do the steering:
// they are larger for the devices that are behind. Left to itself that swings about, since one move changes
// its slot mates' success by more than the gaps that are left. So a move is kept only if it raises a soft
// minimum over the slots that it touches.
#pragma once

#include "host/methods/search/anneal.hpp"

namespace gfra::core {

struct Levelling {
  u64 steps;
  double samples_to_move;  ///< Of a typical device, in a step, as is the next.
  double samples_to_judge;
};

/// `start` is one-slot or has patterns, and the result has the same form.
MethodResult level_devices(const MethodContext& context, const FramePool& pool, Allocation start,
                           const Levelling& plan);

}  // namespace gfra::core
