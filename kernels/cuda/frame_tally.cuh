// From a thread's frames to the launch's tally, with about a hundred global atomics a block.
#pragma once

#include <cub/block/block_reduce.cuh>

#include "kernels/cuda/launch.cuh"
#include "kernels/model/tally.hpp"

namespace gfra::core::cuda {

/// Where a launch adds its results.
struct Totals {
  Tally* tally;
  DeviceCounts* per_device;  ///< Null if not wanted.
};

__device__ inline void count_packet(DeviceCounts& counts, bool decoded) {
  atomicAdd(&counts.sent, 1ULL);
  if (decoded) atomicAdd(&counts.decoded, 1ULL);
}

/// Sums in registers, passes them to shared memory when the batch changes (which it does only for a
/// log: see `batch_of`), and to global memory at the end.
template <u32 kBlockThreads>
class FrameTally {
 public:
  using Reduce = cub::BlockReduce<Moments, kBlockThreads>;
  struct Storage {
    Counts batches[kBatches];
    Reduce::TempStorage reduce;
  };

  /// All threads of the block construct it together, and `finish` together.
  __device__ explicit FrameTally(Storage& storage) : storage_(storage) {
    if (threadIdx.x < kBatches) storage_.batches[threadIdx.x] = {};
    __syncthreads();
  }

  __device__ void add(u32 batch, u32 active, u32 decoded) {
    if (batch != batch_ || active_ >= 1U << 31) flush();
    batch_ = batch;
    frames_ += 1;
    active_ += active;
    decoded_ += decoded;
    moments_ += Moments::of_frame(active, decoded);
  }

  __device__ void finish(Tally& total) {
    flush();
    const Moments moments = Reduce(storage_.reduce).Reduce(moments_, AddMoments());
    __syncthreads();
    if (threadIdx.x < kBatches) add_atomically(total.batches[threadIdx.x], storage_.batches[threadIdx.x]);
    if (threadIdx.x == 0) {
      atomicAdd(&total.moments.active_active, moments.active_active);
      atomicAdd(&total.moments.active_lost, moments.active_lost);
      atomicAdd(&total.moments.lost_lost, moments.lost_lost);
    }
  }

 private:
  struct AddMoments {
    __device__ Moments operator()(Moments a, const Moments& b) const { return a += b; }
  };

  __device__ static void add_atomically(Counts& to, const Counts& counts) {
    if (counts.frames == 0) return;
    atomicAdd(&to.frames, counts.frames);
    atomicAdd(&to.active, counts.active);
    atomicAdd(&to.decoded, counts.decoded);
  }

  __device__ void flush() {
    add_atomically(storage_.batches[batch_], {frames_, active_, decoded_});
    frames_ = active_ = decoded_ = 0;
  }

  Storage& storage_;
  u32 batch_ = 0;
  u32 frames_ = 0;  ///< Narrow, to spare registers. A launch has at most 2^30 frames.
  u32 active_ = 0;
  u32 decoded_ = 0;
  Moments moments_{};
};

/// The packets of each frame of a tile, in the shared memory of a block of kThreads.
struct FrameCounts {
  u32 active[1U << kMaxTileShift];
  u32 decoded[1U << kMaxTileShift];

  __device__ void clear(const TrafficView& traffic) {
    for (u32 frame = threadIdx.x; frame < 1U << traffic.tile_shift; frame += kThreads)
      active[frame] = decoded[frame] = 0;
  }
  __device__ void add(u32 frame, bool is_decoded) {
    atomicAdd(&active[frame], 1U);
    if (is_decoded) atomicAdd(&decoded[frame], 1U);
  }
  __device__ void pass_to(FrameTally<kThreads>& tally, const TrafficView& traffic, u64 first,
                          FrameRange range) const {
    for (u32 frame = threadIdx.x; frame < 1U << traffic.tile_shift; frame += kThreads) {
      if (range.holds(first + frame))
        tally.add(batch_of(traffic.replay, first + frame), active[frame], decoded[frame]);
    }
  }
};

}  // namespace gfra::core::cuda
