// The simulation kernel for every receiver but the paper's, and for repetition: a tile to a block.
#pragma once

#include <new>

#include "kernels/cuda/frame_tally.cuh"
#include "kernels/cuda/round_tile.cuh"

namespace gfra::core::cuda {

/// `workspace` starts as zeros.
__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    simulate_rounds(const __grid_constant__ PlanView plan, const __grid_constant__ RoundLayout layout,
                    const __grid_constant__ TileWork work, u32* workspace, Totals totals) {
  __shared__ FrameTally<kThreads>::Storage tally_storage;
  __shared__ TileSampler<kThreads>::Storage sampler_storage;
  __shared__ RoundCounters counters;
  __shared__ FrameCounts counts;
  // A thread needs its tally only once a tile, and the receivers need its registers.
  __shared__ cub::Uninitialized<FrameTally<kThreads>> tallies[kThreads];
  FrameTally<kThreads>& tally = *new (&tallies[threadIdx.x]) FrameTally<kThreads>(tally_storage);

  for (u32 index = blockIdx.x; index < work.tiles; index += gridDim.x) {
    const u64 first = work.first_frame(index, plan.traffic.tile_shift);
    counts.clear(plan.traffic);
    const RoundTile tile(plan, layout, workspace + blockIdx.x * layout.block_words(), counters, {first});
    const TileSampler<kThreads> sampler(plan, work, first, tile.list(), sampler_storage);
    sampler.sample();
    __syncthreads();
    const u32 packets = counters.packets;
    sampler.clear_woken(packets);
    const u32 copies = tile.count_copies(packets, [&](u32 packet) { return sampler.word_of(packet); });
    if (copies > layout.capacity) {
      if (threadIdx.x == 0) work.defer(index, copies);
      __syncthreads();
      continue;
    }
    tile.decode(packets, copies);
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads) {
      counts.add(tile.frame(packet), tile.recovered(packet));
      if (totals.per_device != nullptr && work.range.holds(first + tile.frame(packet)))
        count_packet(totals.per_device[tile.device(packet)], tile.recovered(packet));
    }
    __syncthreads();
    counts.pass_to(tally, plan.traffic, first, work.range);
  }
  tally.finish(*totals.tally);
}

}  // namespace gfra::core::cuda
