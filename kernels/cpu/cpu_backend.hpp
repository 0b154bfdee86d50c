// The CPU back end: the vector loops on all threads.
#pragma once

#include <memory>
#include <vector>

#include "kernels/backend.hpp"

namespace gfra::core::cpu {

/// How a small network's work is laid over the lanes. Both ways give the same integers.
enum class Mapping : std::uint8_t { cheaper, frame_to_lane, slot_to_lane };

/// A back end for each instruction set that this processor has, fastest first, the scalar one last.
std::vector<std::shared_ptr<Backend>> backends(Mapping mapping = Mapping::cheaper);

/// The packets that a simulation of `range` would meet, in the user's numbering and in order of device.
FrameList sample_frames(const Plan& plan, FrameRange range);

}  // namespace gfra::core::cpu
