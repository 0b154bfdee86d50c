// Small networks: a frame to a thread. The devices' records sit in shared memory, interleaved by
// thread so that no access has a bank conflict, and all threads of a warp read the same table entry.
#pragma once

#include "kernels/cuda/frame_tally.cuh"
#include "kernels/model/scalar.hpp"

namespace gfra::core::cuda {
namespace {

inline std::size_t frame_kernel_shared_words(const PlanView& plan) {
  return std::size_t{plan.traffic.devices} * scalar::small_record_words(plan) * kThreads;
}

__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    simulate_frames(const __grid_constant__ PlanView plan, FrameRange range, Totals totals) {
  __shared__ FrameTally::Storage storage;
  __shared__ u32 sent_by[kSmallNetwork];
  __shared__ u32 decoded_of[kSmallNetwork];
  const u32 devices = plan.traffic.devices;
  if (threadIdx.x < devices) sent_by[threadIdx.x] = decoded_of[threadIdx.x] = 0;
  FrameTally tally(storage);
  const scalar::PacketRecords packets{{dynamic_shared() + threadIdx.x, kThreads},
                                      scalar::small_record_words(plan)};

  // The stride is a multiple of kBatches, so a thread stays in one batch.
  const u64 stride = u64{gridDim.x} * kThreads;
  for (u64 frame = range.first + u64{blockIdx.x} * kThreads + threadIdx.x; frame < range.end();
       frame += stride) {
    scalar::simulate_small(plan, frame, packets);
    u32 active = 0;
    u32 decoded = 0;
    for (u32 device = 0; device < devices; ++device) {
      if (!scalar::sends(packets[device])) continue;
      const u32 through = packets.decoded(device) ? 1 : 0;
      active += 1;
      decoded += through;
      if (totals.per_device == nullptr) continue;
      atomicAdd(&sent_by[device], 1U);
      atomicAdd(&decoded_of[device], through);
    }
    tally.add(batch_of(plan.traffic.replay, frame), active, decoded);
  }

  tally.finish(*totals.tally);
  if (totals.per_device != nullptr && threadIdx.x < devices) {
    atomicAdd(&totals.per_device[threadIdx.x].sent, u64{sent_by[threadIdx.x]});
    atomicAdd(&totals.per_device[threadIdx.x].decoded, u64{decoded_of[threadIdx.x]});
  }
}

}  // namespace
}  // namespace gfra::core::cuda
