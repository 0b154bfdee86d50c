// Importance sampling on the card, in three launches: a thread draws each frame, a block decodes each tile of
// them, and a thread weighs each frame. The first and the last need many registers, and so stand apart.
#pragma once

#include "kernels/cuda/round_tile.cuh"
#include "kernels/model/proposal/sampler.hpp"
#include "kernels/model/proposal/weigh.hpp"

namespace gfra::core::cuda {

struct SteeredWork {
  ProposalView proposal;
  SteeredFrames frames;
  u64 first;
  u32 count;
  double* workspaces;  ///< One for each thread of the grid.

  [[nodiscard]] __device__ SteeredFrame frame(const PlanView& plan, u32 index) const {
    return {plan, proposal, frames, index,
            workspaces + thread_in_grid() * LikelihoodRatio::workspace_size(plan.channel, proposal, frames)};
  }
};

/// The devices of lost packets, a frame's side by side. Null if the plan does not count devices.
struct LostDevices {
  u32* count;
  u32* devices;
};

__global__ void __launch_bounds__(kThreads, 1)
    steer_frames(const __grid_constant__ PlanView plan, const __grid_constant__ SteeredWork work) {
  for (u32 index = thread_in_grid(); index < work.count; index += gridDim.x * kThreads) {
    const SteeredFrame frame = work.frame(plan, index);
    ProposalSampler(frame, work.first + index).run();
    const u32 first = frame.first_copy(0);
    for (u32 copy = first;
         work.frames.drawn_words > kFirstNormal && copy < frame.first_copy(frame.head().packets); ++copy)
      scalar::draw_steered_copies(plan, work.first + index, copy - first,
                                  {&work.frames.drawn_word(copy, 0), kMaxLanes});
    steer_links(frame, work.first + index);
  }
}

/// `plan` has the frames as its patterns. `workspace` has room for the fullest tile.
__global__ void __launch_bounds__(kTileThreads, 1)
    decode_steered(const __grid_constant__ PlanView plan, const __grid_constant__ RoundLayout layout,
                   const __grid_constant__ SteeredWork work, u32* workspace) {
  using Tile = RoundTile<Memory::global>;
  __shared__ RoundCounters counters;
  auto* const memory = reinterpret_cast<std::byte*>(Tile::memory_of_block(layout, workspace));
  const SteeredFrames& frames = work.frames;
  for (u32 first = blockIdx.x * layout.frames; first < work.count; first += gridDim.x * layout.frames) {
    const Tile tile(plan, layout, memory, counters, {.first = work.first + first, .steered = &frames}, 0);
    Tile::for_each(scalar::min(layout.frames, work.count - first), [&](u32 frame) {
      const u32 packets = frames.heads[first + frame].packets;
      u32* const places = tile.list().places + atomicAdd(&counters.packets, packets);
      for (u32 packet = 0; packet < packets; ++packet)
        places[packet] = (((first + frame) * frames.frame_rows + packet) << plan.traffic.tile_shift) + frame;
    });
    const u32 packets = counters.packets;
    const u32 copies_without_room = tile.decode(packets, [](u32 /*packet*/) { return 0U; });
    GFRA_ASSERT(copies_without_room == 0);
    Tile::for_each(packets,
                   [&](u32 packet) { frames.lost[tile.device(packet)] = tile.recovered(packet) ? 0 : 1; });
  }
}

__global__ void __launch_bounds__(kThreads, 4)
    weigh_frames(const __grid_constant__ PlanView plan, const __grid_constant__ SteeredWork work,
                 WeighedFrame* weighed, LostDevices lost) {
  for (u32 index = thread_in_grid(); index < work.count; index += gridDim.x * kThreads) {
    const SteeredFrame frame = work.frame(plan, index);
    WeighedFrame result = LikelihoodRatio(frame).weigh();
    if (lost.devices != nullptr && result.weight != 0) {
      result.first_loss = atomicAdd(lost.count, result.lost);
      for (u32 packet = 0, place = result.first_loss; packet < result.packets; ++packet) {
        if (frame.lost(packet)) lost.devices[place++] = frame.device(packet);
      }
    }
    weighed[index] = result;
  }
}

}  // namespace gfra::core::cuda
