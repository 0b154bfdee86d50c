// The simulation kernel for the paper's model: a tile of frames to a block. A tile that it has no room for is
// left to round_kernel.cuh.
#pragma once

#include "kernels/cuda/frame_tally.cuh"
#include "kernels/cuda/shared_tile.cuh"

namespace gfra::core::cuda {

__global__ void __launch_bounds__(kTileThreads, SortingBlock::kInMultiprocessor)
    simulate_shared_tiles(const __grid_constant__ PlanView plan,
                          const __grid_constant__ SharedTileLayout layout,
                          const __grid_constant__ TileWork work, Totals totals) {
  __shared__ SharedTile tile;
  __shared__ u32 packets_before[(1U << kMaxTileShift) + 1];  // By frame, as is the next.
  __shared__ u32 lost[1U << kMaxTileShift];
  __shared__ SharedTally tally;
  tally.start(SortingBlock::thread());
  const u32 least_size = plan.receiver.lone_packets_pass && totals.per_device == nullptr ? 2 : 1;
  const u32 frame = SortingBlock::thread();
  const bool has_frame = frame < 1U << plan.traffic.tile_shift;

  for (u32 index = blockIdx.x; index < work.pieces; index += gridDim.x) {
    const WholeTile frames = work.tile(work.number(index), plan.traffic.tile_shift);
    const u64 first = frames.first;
    layout.clear(tile);
    if (has_frame) lost[frame] = 0;
    __syncthreads();

    const TileSampler<SortingBlock, WholeTile> sampler(plan, work.woken, frames, tile.list(), tile.sampler);
    sampler.sample();
    __syncthreads();
    const u32 packets = tile.packets;
    sampler.clear_woken(packets);
    const bool fitted = sort_and_decode(
        plan, layout, tile, first, least_size, [&](u32 packet) { return sampler.slot_of(packet); },
        [&](u32 before_frame, u32 count) { packets_before[before_frame] = count; },
        [&](const LaneOutcome& own) {
          // A warp holds a frame or two, so one lane adds up for each.
          const u32 losers = __ballot_sync(kAllLanes, !own.decoded) & __match_any_sync(kAllLanes, own.frame);
          if (losers >> SortingBlock::lane() == 1) atomicAdd(&lost[own.frame], count_bits(losers));
          if (totals.per_device != nullptr && !own.idle && work.range.holds(first + own.frame))
            count_packet(totals.per_device[own.device], own.decoded);
        });
    if (!fitted && SortingBlock::thread() == 0) work.defer(index, packets);
    if (fitted && has_frame && work.range.holds(first + frame)) {
      const u32 active = packets_before[frame + 1] - packets_before[frame];
      tally.add(*totals.tally, batch_of(plan.traffic.replay, first + frame), active, active - lost[frame]);
    }
  }
  __syncthreads();
  tally.finish(*totals.tally, SortingBlock::thread());
}

}  // namespace gfra::core::cuda
