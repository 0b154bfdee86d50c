// From a thread's frames to the launch's tally, with about a hundred global atomics a block.
#pragma once

#include <cub/block/block_reduce.cuh>

#include "kernels/cuda/grid.cuh"
#include "kernels/model/tally.hpp"

namespace gfra::core::cuda {

/// Where a launch adds its results.
struct Totals {
  FrameSums* tally;
  DeviceCounts* per_device;  ///< Null if not wanted.
};

__device__ inline void count_packet(DeviceCounts& counts, bool decoded) {
  atomicAdd(&counts.sent, 1ULL);
  if (decoded) atomicAdd(&counts.decoded, 1ULL);
}

__device__ inline void add_atomically(Counts& to, const Counts& counts) {
  if (counts.frames == 0) return;
  atomicAdd(&to.frames, counts.frames);
  atomicAdd(&to.active, counts.active);
  atomicAdd(&to.decoded, counts.decoded);
}

/// A thread's sums, in registers. They pass to `batches` when the batch changes, which it does only for a
/// log: see `batch_of`.
class ThreadTally {
 public:
  __device__ explicit ThreadTally(Counts* batches) : batches_(batches) {}

  __device__ void add(u32 batch, u32 active, u32 decoded) {
    if (batch != batch_ || active_ >= 1U << 31) flush();
    batch_ = batch;
    frames_ += 1;
    active_ += active;
    decoded_ += decoded;
    moments_ += Moments::of_frame(active, decoded);
  }

  /// All the threads of `reduce`, which is a warp or a block that starts at thread 0, call it together.
  template <class Reduce>
  __device__ void finish(Reduce reduce, Moments& total) {
    flush();
    const Moments moments = reduce.Reduce(moments_, AddMoments());
    if (threadIdx.x != 0) return;
    atomicAdd(&total.active_active, moments.active_active);
    atomicAdd(&total.active_lost, moments.active_lost);
    atomicAdd(&total.lost_lost, moments.lost_lost);
  }

 private:
  struct AddMoments {
    __device__ Moments operator()(Moments a, const Moments& b) const { return a += b; }
  };

  __device__ void flush() {
    add_atomically(batches_[batch_], {frames_, active_, decoded_});
    frames_ = active_ = decoded_ = 0;
  }

  Counts* batches_;
  u32 batch_ = 0;
  u32 frames_ = 0;  ///< Narrow, to spare registers. A launch has at most 2^30 frames.
  u32 active_ = 0;
  u32 decoded_ = 0;
  Moments moments_{};
};

/// A block's sums over a whole launch. They gather in shared memory, and go to global memory at the end.
template <u32 kBlockThreads>
class FrameTally : public ThreadTally {
 public:
  using Reduce = cub::BlockReduce<Moments, kBlockThreads>;
  struct Storage {
    Counts batches[kBatches];
    Reduce::TempStorage reduce;
  };

  /// All threads of the block construct it together, and `finish` together.
  __device__ explicit FrameTally(Storage& storage) : ThreadTally(storage.batches), storage_(storage) {
    if (threadIdx.x < kBatches) storage_.batches[threadIdx.x] = {};
    __syncthreads();
  }

  __device__ void finish(FrameSums& total) {
    ThreadTally::finish(Reduce(storage_.reduce), total.moments);
    __syncthreads();
    if (threadIdx.x < kBatches) add_atomically(total.batches[threadIdx.x], storage_.batches[threadIdx.x]);
  }

 private:
  Storage& storage_;
};

/// A block's sums over a whole launch, for a kernel that has no registers to keep them in. Shared memory adds
/// 32 bits at a time, so a sum that overflows carries into the launch's. Each starts a step short of that,
/// which makes the carry a path that every test takes.
class SharedTally {
 public:
  /// All threads call it, before a barrier.
  __device__ void start(u32 thread) {
    if (thread >= kBatches) return;
    GFRA_UNROLL
    for (auto& by_batch : sums_) by_batch[thread] = kStart;
  }

  /// For a frame of fewer than 2^16 packets.
  __device__ void add(FrameSums& total, u32 batch, u32 active, u32 decoded) {
    const u32 lost = active - decoded;
    const u32 amounts[kSums] = {1, active, decoded, active * active, active * lost, lost * lost};
    for_each_sum(total, batch, [&](u32 sum, u64& wide) {
      if (atomicAdd(&sums_[sum][batch], amounts[sum]) > ~amounts[sum]) atomicAdd(&wide, u64{1} << 32);
    });
  }

  /// All threads call it, after a barrier.
  __device__ void finish(FrameSums& total, u32 thread) const {
    if (thread >= kBatches) return;
    for_each_sum(total, thread,
                 [&](u32 sum, u64& wide) { atomicAdd(&wide, u64{sums_[sum][thread]} - kStart); });
  }

 private:
  static constexpr u32 kSums = 6;
  static constexpr u32 kStart = ~0U;

  __device__ static void for_each_sum(FrameSums& total, u32 batch, const auto& visit) {
    visit(0, total.batches[batch].frames);
    visit(1, total.batches[batch].active);
    visit(2, total.batches[batch].decoded);
    visit(3, total.moments.active_active);
    visit(4, total.moments.active_lost);
    visit(5, total.moments.lost_lost);
  }

  u32 sums_[kSums][kBatches];
};

}  // namespace gfra::core::cuda
