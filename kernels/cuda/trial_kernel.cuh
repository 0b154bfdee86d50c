// Scores patterns for the search: a Trial to a block, with its options as the frames of a tile.
#pragma once

#include "kernels/cuda/round_tile.cuh"

namespace gfra::core::cuda {

/// `workspace` starts as zeros, and has room for every trial.
__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    score_patterns(const __grid_constant__ PlanView plan, const __grid_constant__ RoundLayout layout,
                   FrameBatch batch, const Trial* trials, u32 count, const float* power_shares,
                   u32* workspace, u64* scores) {
  __shared__ RoundCounters counters;
  for (u32 index = blockIdx.x; index < count; index += gridDim.x) {
    const Trial trial = trials[index];
    const u64 address = batch.address_of(trial.frame);
    const RoundTile tile(plan, layout, workspace + blockIdx.x * layout.block_words(), counters,
                         {address, trial, power_shares});
    const u32 packets = batch.senders(trial.frame) * kOptions;
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads)
      tile.list().places[packet] =
          batch.devices_of(trial.frame)[packet / kOptions] * kOptions + packet % kOptions;
    const auto word_of = [&](u32 packet) {
      return plan.repetition.pattern_offsets != nullptr
                 ? 0
                 : scalar::slot_word(plan.stream, scalar::frames_at(address, 0), tile.device(packet));
    };
    tile.decode(packets, tile.count_copies(packets, word_of));
    // A thread's packets are all of one option.
    static_assert(kThreads % kOptions == 0);
    u32 recovered = 0;
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads)
      recovered += tile.recovered(packet) ? 1 : 0;
    if (recovered != 0) atomicAdd(&scores[trial.first_row + threadIdx.x % kOptions], u64{recovered});
    __syncthreads();
  }
}

}  // namespace gfra::core::cuda
