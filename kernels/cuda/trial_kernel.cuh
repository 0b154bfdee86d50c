// Scores patterns for the search: a Trial to a block, with its options as the frames of a tile.
#pragma once

#include "kernels/cuda/round_tile.cuh"

namespace gfra::core::cuda {

/// `workspace` has room for every trial.
__global__ void __launch_bounds__(kTileThreads, 2)
    score_patterns(const __grid_constant__ PlanView plan, const __grid_constant__ RoundLayout layout,
                   FrameBatch batch, const Trial* trials, u32 count, const float* power_shares,
                   const u32* weights, u32* workspace, u64* scores) {
  using Tile = RoundTile<Memory::global>;
  __shared__ RoundCounters counters;
  std::byte* const memory = reinterpret_cast<std::byte*>(workspace) + std::size_t{blockIdx.x} * layout.bytes;
  for (u32 index = blockIdx.x; index < count; index += gridDim.x) {
    const Trial trial = trials[index];
    const u64 address = batch.address_of(trial.frame);
    const Tile tile(plan, layout, memory, counters, {address, trial, power_shares}, 0);
    const u32 packets = batch.senders(trial.frame) * kOptions;
    Tile::for_each(packets, [&](u32 packet) {
      tile.list().places[packet] =
          batch.devices_of(trial.frame)[packet / kOptions] * kOptions + packet % kOptions;
    });
    const u32 copies_without_room = tile.decode(packets, [&](u32 packet) {
      return plan.repetition.pattern_offsets != nullptr
                 ? 0
                 : scalar::slot_word(plan.stream, scalar::frames_at(address, 0), tile.device(packet));
    });
    GFRA_ASSERT(copies_without_room == 0);
    // A thread's packets are all of one option.
    static_assert(kTileThreads % kOptions == 0);
    u32 recovered = 0;
    Tile::for_each(packets, [&](u32 packet) {
      if (tile.recovered(packet)) recovered += weights != nullptr ? weights[tile.device(packet)] : 1;
    });
    if (recovered != 0) atomicAdd(&scores[trial.first_row + threadIdx.x % kOptions], u64{recovered});
  }
}

}  // namespace gfra::core::cuda
