// The sizes of blocks, and a thread's place in its grid.
#pragma once

#include "kernels/model/portable.hpp"

namespace gfra::core::cuda {

inline constexpr u32 kWarp = 32;
inline constexpr u32 kAllLanes = ~0U;

/// The size of a block, unless a kernel says otherwise. With six of them to a multiprocessor, each thread has
/// 80 registers and an sm_86 card is half full.
inline constexpr u32 kThreads = 128;
inline constexpr u32 kBlocksPerMultiprocessor = 6;

__device__ inline u32 lane_in_warp() { return threadIdx.x % kWarp; }

/// The size of a block that takes a tile of frames. Two of them, with 80 registers, fill half of an sm_86
/// multiprocessor's threads, and nearly all of its shared memory.
inline constexpr u32 kTileThreads = 384;

/// How the threads of such a block know their place.
struct TileBlock {
  __device__ static u32 thread() { return threadIdx.x; }
  __device__ static u32 lane() { return lane_in_warp(); }
};

/// A block that sorts its tile, for the paper's model. A data centre's card has the threads and the shared
/// memory for a third block, which leaves each thread 56 registers. The other receivers and retransmissions
/// need more.
#if defined(__CUDA_ARCH__) && (__CUDA_ARCH__ == 800 || __CUDA_ARCH__ == 900 || __CUDA_ARCH__ == 1000)
struct SortingBlock {
  static constexpr u32 kInMultiprocessor = 3;

  /// The compiler would work out all that follows from threadIdx once, and keep it in registers through every
  /// phase of every tile. A volatile read makes each phase work out its own.
  __device__ static u32 thread() {
    u32 index = 0;
    asm volatile("mov.u32 %0, %%tid.x;" : "=r"(index));
    __builtin_assume(index < kTileThreads);
    return index;
  }
  __device__ static u32 lane() { return thread() % kWarp; }
};
#else
struct SortingBlock : TileBlock {
  static constexpr u32 kInMultiprocessor = 2;
};
#endif

#ifdef GFRA_EMULATED_CUDA
using ::emulator::dynamic_shared;
#else
__device__ inline u32* dynamic_shared() {
  extern __shared__ u32 words[];
  return words;
}
#endif

/// In a grid of blocks of kThreads.
__device__ inline u32 thread_in_grid() { return blockIdx.x * kThreads + threadIdx.x; }

/// A thread's own array of `size` elements, in `scratch` that has one for each thread of the grid. Those of a
/// block are interleaved, so that a warp's accesses coalesce.
template <class T>
__device__ Strided<T> scratch_of_thread(T* scratch, std::size_t size) {
  return {scratch + std::size_t{blockIdx.x} * kThreads * size + threadIdx.x, kThreads};
}

}  // namespace gfra::core::cuda
