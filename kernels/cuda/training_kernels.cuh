// Gradients and move scores. Packets are drawn a packet to a thread; then a block takes a frame, ranks
// its slots, and spreads the probes over its threads so that neighbours add to neighbouring sums.
#pragma once

#include "kernels/cuda/grid.cuh"
#include "kernels/model/scalar.hpp"
#include "kernels/model/smoothed/exact_gradient.hpp"

namespace gfra::core::cuda {

/// Consecutive frames of a batch on the card, with their packets numbered from zero.
struct Part {
  u32 frames;
  u32 first_packet;  ///< The batch's number for packet zero, which addresses the random numbers.
  const u32* offsets;
  const u32* devices;
  u64 step;
  Packets packets;

  [[nodiscard]] __device__ u32 start(u32 frame) const { return offsets[frame] - offsets[0]; }
  [[nodiscard]] __device__ u32 senders(u32 frame) const { return offsets[frame + 1] - offsets[frame]; }
};

struct AddToRow {
  u64* sums;
  u32 columns;

  __device__ void operator()(u32 device, u32 column, i64 term) const {
    if (term != 0) atomicAdd(&sums[std::size_t{device} * columns + column], static_cast<u64>(term));
  }
};

__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    draw_packets(const __grid_constant__ TrainingView problem, Part part) {
  const u32 count = part.start(part.frames);
  for (u32 packet = thread_in_grid(); packet < count; packet += gridDim.x * kThreads) {
    scalar::draw_packet(problem, part.step, part.first_packet + packet, part.devices[packet], part.packets,
                        packet);
  }
}

/// Links each slot's packets under `strongest`. A thread owns every kThreads-th slot and reads the
/// whole frame, so no atomic is needed and ties fall as on the CPU.
__device__ inline void rank_slots(const Part& part, u32 frame, u32 slots, u32* strongest) {
  for (u32 slot = threadIdx.x; slot < slots; slot += kThreads) strongest[slot] = kNone;
  const u32 end = part.start(frame + 1);
  for (u32 packet = part.start(frame); packet < end; ++packet) {
    // Each thread looks for its next packet before any inserts one, so that they all insert together.
    while (packet < end && part.packets.slot[packet] % kThreads != threadIdx.x) ++packet;
    if (packet < end) insert_ranked(part.packets, strongest[part.packets.slot[packet]], packet);
  }
}

/// Light frames, a frame to a thread.
__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    exact_gradients(const __grid_constant__ Part part, GradientJob job, double* scratch, AddToRow add) {
  const u32 slots = add.columns - 1;
  for (u32 frame = thread_in_grid(); frame < part.frames; frame += gridDim.x * kThreads) {
    const u32 senders = part.senders(frame);
    if (senders > job.exact_limit) continue;
    PacketFrame<AddToRow> light{part.packets, part.devices, job.slot_probabilities, slots, 0, 0, add};
    light.rank(part.start(frame), senders);
    ExactGradient(light, senders, job.smoothing,
                  scratch_of_thread(scratch, exact_scratch_size(job.exact_limit)))
        .run(slots);
  }
}

/// The terms of a warp's packets for a run of slots, [packet][slot]. The odd row length avoids bank
/// conflicts.
inline constexpr u32 kSlotRun = 16;
using TermTile = u32[kWarp][kSlotRun + 1];

/// What each of a warp's packets would add to each slot of a run. The lanes take different packets against
/// one slot, so they walk the same list and none idles. The terms then turn in shared memory, so that
/// neighbouring lanes add to neighbouring sums.
__device__ inline void add_slot_gains(const Part& part, const Smoothing& smoothing, const u32* strongest,
                                      const SoftPacket* soft, u32 first_packet, u32 packets, u32 first_slot,
                                      TermTile& terms, AddToRow add) {
  const u32 run = scalar::min(kSlotRun, add.columns - 1 - first_slot);
  const u32 lane = lane_in_warp();
  const u32 own_slot = lane < packets ? part.packets.slot[first_packet + lane] : kNone;
  for (u32 i = 0; i < run && lane < packets; ++i) {
    const u32 term =
        scalar::smoothed_gain(part.packets, smoothing, strongest[first_slot + i], soft, first_packet + lane);
    terms[lane][i] = first_slot + i == own_slot ? 0 : term;
  }
  __syncwarp();
  for (u32 row = lane / kSlotRun; row < packets && lane % kSlotRun < run; row += kWarp / kSlotRun)
    add(part.devices[first_packet + row], first_slot + lane % kSlotRun,
        static_cast<int>(terms[row][lane % kSlotRun]));
  __syncwarp();
}

/// Crowded frames, a frame to a block.
__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    sampled_gradients(Part part, GradientJob job, SoftPacket* soft, AddToRow add) {
  __shared__ TermTile terms[kThreads / kWarp];
  u32* const strongest = dynamic_shared();
  const Packets& packets = part.packets;
  const u32 slots = add.columns - 1;
  for (u32 frame = blockIdx.x; frame < part.frames; frame += gridDim.x) {
    const u32 senders = part.senders(frame);
    if (senders <= job.exact_limit) continue;
    rank_slots(part, frame, slots, strongest);
    for (u32 slot = threadIdx.x; slot < slots; slot += kThreads)
      smooth_slot(packets, job.smoothing, strongest[slot], soft);
    __syncthreads();
    // Own slots go apart from the rest, since they take another path and would split every warp.
    for (u32 packet = part.start(frame) + threadIdx.x; packet < part.start(frame + 1); packet += kThreads) {
      const u32 slot = packets.slot[packet];
      const OwnGradient own = own_gradient(packets, job.smoothing, strongest[slot], soft, packet);
      add(part.devices[packet], slot, to_fixed(own.slot));
      add(part.devices[packet], slots, to_fixed(own.log_power));
    }
    const u32 runs = (slots + kSlotRun - 1) / kSlotRun;
    for (u32 piece = threadIdx.x / kWarp; piece / runs * kWarp < senders; piece += kThreads / kWarp) {
      const u32 skipped = piece / runs * kWarp;
      add_slot_gains(part, job.smoothing, strongest, soft, part.start(frame) + skipped,
                     scalar::min(kWarp, senders - skipped), piece % runs * kSlotRun,
                     terms[threadIdx.x / kWarp], add);
    }
    __syncthreads();
  }
}

/// Calls `gain_of(slot, probe, snr)` for each candidate and level of each mover's packet, a thread to
/// each. The sixteen levels of a candidate walk one list together.
__device__ inline void for_each_move(const Part& part, const MoveJob& job, u32 slots, u32* scores,
                                     const auto& gain_of) {
  u32* const strongest = dynamic_shared();
  const Packets& packets = part.packets;
  const u32 options = job.candidates * kLevels;
  for (u32 frame = blockIdx.x; frame < part.frames; frame += gridDim.x) {
    rank_slots(part, frame, slots, strongest);
    __syncthreads();
    for (u32 probe = threadIdx.x; probe < part.senders(frame) * options; probe += kThreads) {
      const u32 packet = part.start(frame) + probe / options;
      const std::size_t mover = job.mover_of[part.devices[packet]];
      if (mover == kNone) continue;
      const u32 option = probe % options;
      const ProbedSlot slot = probed_slot(packets, strongest, part.devices, job,
                                          mover * job.candidates + option / kLevels, packet);
      const float snr = job.level_shares[mover * kLevels + option % kLevels] * packets.gain[packet];
      const u32 gain = gain_of(slot, packet, snr);
      if (gain != 0) atomicAdd(&scores[mover * options + option], gain);
    }
    __syncthreads();
  }
}

/// Under the paper's receiver.
__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    score_candidates(Part part, MoveJob job, u32 slots, ReceiverView receiver, u32* scores) {
  for_each_move(part, job, slots, scores, [&](ProbedSlot slot, u32 probe, float snr) {
    return scalar::decoded_gain(part.packets, receiver, slot, probe, snr);
  });
}

/// Each thread's records and receiver's workspace, interleaved by block.
struct ProbeWorkspace {
  u32* words;
  u32 records;  ///< The most that a thread has room for.
  u32 thread_words;
  u32* most_needed;  ///< Is raised if a slot has not fitted, and then the scores are void.
};

/// Under any other, each thread decodes its slot anew.
__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    decode_candidates(const __grid_constant__ TrainingView problem, const __grid_constant__ Part part,
                      MoveJob job, ProbeWorkspace workspace, u32* scores) {
  const u32 words = scalar::kSignal + problem.channel.signal_words();
  const scalar::Record own{
      workspace.words + std::size_t{blockIdx.x} * kThreads * workspace.thread_words + threadIdx.x, kThreads};
  for_each_move(part, job, problem.slot_table.slots, scores, [&](ProbedSlot slot, u32 probe, float snr) {
    if (const u32 needed = slot_size(part.packets, slot.strongest) + 1; needed > workspace.records) {
      atomicMax(workspace.most_needed, needed);
      return 0U;
    }
    return scalar::decoded_with_probe(problem, part.packets, slot, probe, snr, {own, words},
                                      own.from(workspace.records * words));
  });
}

}  // namespace gfra::core::cuda
