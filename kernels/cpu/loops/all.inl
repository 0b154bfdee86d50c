// The loops that take a packet or a slot to a lane, and the table of all loops.

inline Record receiver_workspace(const ChannelView& channel, const ReceiverView& receiver,
                                 Buffer<u32>& buffer) {
  return {buffer.reserve(std::size_t{receiver_workspace_words(channel, receiver)} * kLanes), kLanes};
}

// clang-format off
#include "kernels/cpu/loops/sample_tile.inl"
#include "kernels/cpu/loops/tile_copies.inl"
#include "kernels/cpu/loops/peeling.inl"
#include "kernels/cpu/loops/rounds.inl"
#include "kernels/cpu/loops/steered.inl"
#include "kernels/cpu/loops/crowded_slot.inl"
#include "kernels/cpu/loops/link_draws.inl"
#include "kernels/cpu/loops/slot_to_lane.inl"
#include "kernels/cpu/loops/runs.inl"
#include "kernels/cpu/loops/training.inl"
#include "kernels/cpu/loops/move_scores.inl"
#include "kernels/cpu/loops/trials.inl"
// clang-format on

/// `count` is a multiple of kMaxLanes.
inline void random_words(const Stream& stream, u32 count, u32* words) {
  for (u32 first = 0; first < count; first += kLanes) {
    const Draw random = draw(stream, frames_at(first, lane_index()), Purpose::activity, 0U);
    GFRA_UNROLL
    for (std::size_t i = 0; i < 4; ++i) store(words + i * count + first, random.words[i]);
  }
}

inline constexpr Loops kLoops{kName,          tally_frames,   tally_tiles, tally_repeated,
                              sample_packets, decode_steered, step_runs,   add_gradient,
                              add_scores,     run_trials,     random_words};
