// The loops that take a packet or a slot to a lane, and the table of all loops.

// clang-format off
#include "kernels/cpu/loops/sample_tile.inl"
#include "kernels/cpu/loops/crowded_slot.inl"
#include "kernels/cpu/loops/slot_to_lane.inl"
#include "kernels/cpu/loops/training.inl"
// clang-format on

/// `count` is a multiple of kMaxLanes.
inline void random_words(const Stream& stream, u32 count, u32* words) {
  for (u32 first = 0; first < count; first += kLanes) {
    const Draw random = draw(stream, frames_at(first, lane_index()), Purpose::activity, 0U);
    GFRA_UNROLL
    for (std::size_t i = 0; i < 4; ++i) store(words + i * count + first, random.words[i]);
  }
}

inline constexpr Loops kLoops{kName,        tally_frames, tally_tiles, sample_tile,
                              add_gradient, add_scores,   random_words};
