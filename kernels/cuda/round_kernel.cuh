// The simulation kernel for every receiver but the paper's, and for repetition: a window of a tile to a
// block. It works on the chip. Whatever is too large for that, here or in shared_tile_kernel.cuh, goes to the
// same kernel in global memory.
#pragma once

#include <cub/warp/warp_reduce.cuh>

#include "kernels/cuda/frame_tally.cuh"
#include "kernels/cuda/round_tile.cuh"

namespace gfra::core::cuda {

/// The packets of each frame of a window.
struct FrameCounts {
  u32 active[1U << kMaxTileShift];
  u32 recovered[1U << kMaxTileShift];
};

template <Memory kMemory>
__global__ void __launch_bounds__(kTileThreads, 2)
    simulate_rounds(const __grid_constant__ PlanView plan, const __grid_constant__ RoundLayout layout,
                    const __grid_constant__ TileWork work, u32* workspace, Totals totals) {
  using Tile = RoundTile<kMemory>;
  __shared__ cub::WarpReduce<Moments>::TempStorage tally_storage;
  __shared__ SamplerStorage sampler_storage;
  __shared__ RoundCounters counters;
  __shared__ FrameCounts counts;
  u32* const memory = Tile::memory_of_block(layout, workspace);

  for (u32 index = blockIdx.x; index < work.pieces; index += gridDim.x) {
    const FrameWindow window = work.window(index, plan.traffic.tile_shift, layout.frames);
    if (window.frames == 0) continue;
    const Tile tile(plan, layout, reinterpret_cast<std::byte*>(memory), counters, {window.first},
                    window.begin);
    const TileSampler<TileBlock, FrameWindow> sampler(plan, work.woken, window, tile.list(), sampler_storage);
    if (threadIdx.x < window.frames) counts.active[threadIdx.x] = counts.recovered[threadIdx.x] = 0;
    sampler.sample();
    __syncthreads();
    const u32 packets = counters.packets;
    sampler.clear_woken(packets);
    if (const u32 copies = tile.decode(packets, [&](u32 packet) { return sampler.word_of(packet); });
        copies != 0) {
      if (threadIdx.x == 0) work.defer(index, copies);
      continue;
    }
    Tile::for_each(packets, [&](u32 packet) {
      atomicAdd(&counts.active[tile.frame(packet) - window.begin], 1U);
      if (tile.recovered(packet)) atomicAdd(&counts.recovered[tile.frame(packet) - window.begin], 1U);
      if (totals.per_device != nullptr)
        count_packet(totals.per_device[tile.device(packet)], tile.recovered(packet));
    });
    // A tally that lasted from one window to the next would take registers that the receivers need.
    if (threadIdx.x >= kWarp) continue;
    ThreadTally tally(totals.tally->batches);
    GFRA_NO_UNROLL
    for (u32 frame = threadIdx.x; frame < window.frames; frame += kWarp)
      tally.add(batch_of(plan.traffic.replay, window.first + window.begin + frame), counts.active[frame],
                counts.recovered[frame]);
    tally.finish(cub::WarpReduce<Moments>(tally_storage), totals.tally->moments);
  }
}

}  // namespace gfra::core::cuda
