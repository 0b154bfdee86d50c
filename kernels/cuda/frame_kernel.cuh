// The simulation kernel for the smallest networks: a frame to a thread, with nothing to sort. The devices'
// records sit in shared memory, interleaved by thread so that no access has a bank conflict, and all threads
// of a warp read the same entry of every table.
#pragma once

#include "kernels/cuda/frame_tally.cuh"
#include "kernels/cuda/usual_channels.cuh"
#include "kernels/model/scalar.hpp"

namespace gfra::core::cuda {

inline std::size_t frame_kernel_shared_words(const PlanView& plan) {
  return std::size_t{plan.traffic.devices} * scalar::small_record_words(plan) * kThreads;
}

/// With larger records, too few threads would fit on a multiprocessor, and the tile kernel is the better.
inline bool fits_frame_kernel(const PlanView& plan) {
  constexpr std::size_t kMostWordsPerThread = 28;
  return plan.traffic.small() && frame_kernel_shared_words(plan) <= kMostWordsPerThread * kThreads;
}

__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    simulate_frames(const __grid_constant__ PlanView plan, FrameRange range, Totals totals) {
  __shared__ FrameTally<kThreads>::Storage storage;
  __shared__ u32 sent_by[kSmallNetwork];
  __shared__ u32 decoded_of[kSmallNetwork];
  const u32 devices = plan.traffic.devices;
  if (threadIdx.x < devices) sent_by[threadIdx.x] = decoded_of[threadIdx.x] = 0;
  FrameTally<kThreads> tally(storage);
  with_usual_channels_known(plan, [&](const PlanView& known) {
    const scalar::PacketRecords packets{{dynamic_shared() + threadIdx.x, kThreads},
                                        scalar::small_record_words(known)};

    // The stride is a multiple of kBatches, so a thread stays in one batch.
    const u64 stride = u64{gridDim.x} * kThreads;
    for (u64 frame = range.first + u64{blockIdx.x} * kThreads + threadIdx.x; frame < range.end();
         frame += stride) {
      scalar::simulate_small(known, frame, packets);
      u32 silent = 0;
      u32 decoded = 0;
      for (u32 device = 0; device < devices; ++device) {
        silent += packets[device].word(scalar::kSlot);  // The slots add up to less than one kSilent.
        decoded += packets.decoded(device) ? 1 : 0;
      }
      // Threads start at different devices, so that few wait for the same counter.
      for (u32 turn = 0; totals.per_device != nullptr && turn < devices; ++turn) {
        const u32 device = (turn + threadIdx.x) % devices;
        if (scalar::sends(packets[device])) atomicAdd(&sent_by[device], 1U);
        if (packets.decoded(device)) atomicAdd(&decoded_of[device], 1U);
      }
      tally.add(batch_of(plan.traffic.replay, frame), devices - silent / scalar::kSilent, decoded);
    }
  });
  tally.finish(*totals.tally);
  if (totals.per_device != nullptr && threadIdx.x < devices) {
    atomicAdd(&totals.per_device[threadIdx.x].sent, u64{sent_by[threadIdx.x]});
    atomicAdd(&totals.per_device[threadIdx.x].decoded, u64{decoded_of[threadIdx.x]});
  }
}

}  // namespace gfra::core::cuda
