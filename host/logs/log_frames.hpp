// From a log's times to its frames.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "host/logs/row_places.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

/// Frames start at the earliest time, and a device's packets within one frame become one. `times` are in
/// microseconds. Warns of times that are almost surely wrong: strays, and a clock coarser than a frame.
FrameList cut_into_frames(std::vector<std::int64_t> times, std::span<const u32> devices, double frame_seconds,
                          const RowPlaces& places, std::vector<std::string>& warnings);

}  // namespace gfra::core
