// Launching kernels, each back end on a stream of its own.
#pragma once

#include <algorithm>

#include "kernels/cuda/card.hpp"
#include "kernels/cuda/check.hpp"

namespace gfra::core::cuda {

inline constexpr u32 kWarp = 32;
inline constexpr u32 kAllLanes = ~0U;

/// The size of a block, unless a kernel says otherwise. With six of them to a multiprocessor, each thread has
/// 80 registers and an sm_86 card is half full.
inline constexpr u32 kThreads = 128;
inline constexpr u32 kBlocksPerMultiprocessor = 6;

/// The size of a block that takes a tile of frames. Two of them fill half of an sm_86 multiprocessor's
/// threads, and nearly all of its shared memory.
inline constexpr u32 kTileThreads = 384;

struct Grid {
  u32 blocks;
  u32 threads;
  std::size_t shared_words;

  [[nodiscard]] Grid at_most(u64 most_blocks) const {
    return {static_cast<u32>(std::min<u64>(blocks, most_blocks)), threads, shared_words};
  }
};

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

__device__ inline u32 lane_in_warp() { return threadIdx.x % kWarp; }

/// A CUDA stream on one card. Work on it runs in order, and never waits for that of another simulation or
/// another training run, as it would on the default stream.
class CardQueue {
 public:
  explicit CardQueue(Card card) : card_(std::move(card)) {
    select();
    check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "creating a stream");
  }
  // A destructor has nobody to tell; a broken context fails the next checked call.
  ~CardQueue() { static_cast<void>(cudaStreamDestroy(stream_)); }
  CardQueue(const CardQueue&) = delete;
  CardQueue& operator=(const CardQueue&) = delete;

  [[nodiscard]] const Card& card() const { return card_; }
  [[nodiscard]] cudaStream_t stream() const { return stream_; }

  /// Makes the card current for this thread, as every other method expects.
  void select() const { check(cudaSetDevice(card_.ordinal), "choosing a card"); }

  template <class... Parameters, class... Arguments>
  void launch(void (*kernel)(Parameters...), Grid grid, const Arguments&... arguments) const {
    const std::size_t shared_bytes = grid.shared_words * sizeof(u32);
#ifdef GFRA_EMULATED_CUDA
    emulator::launch(grid.blocks, grid.threads, shared_bytes, [&] { kernel(arguments...); });
#else
    // clang-format off
    kernel<<<grid.blocks, grid.threads, shared_bytes, stream_>>>(arguments...);
    // clang-format on
#endif
    check(cudaGetLastError(), "launching a kernel");
  }

  /// As many blocks as the card keeps running at once. Every kernel strides over its work.
  template <class... Parameters>
  Grid resident_grid(void (*kernel)(Parameters...), std::size_t shared_words = 0,
                     u32 threads = kThreads) const {
    int blocks = 0;
    check(
        cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, reinterpret_cast<const void*>(kernel),
                                                      static_cast<int>(threads), shared_words * sizeof(u32)),
        "sizing a grid");
    return {static_cast<u32>(std::max(blocks, 1)) * card_.multiprocessors, threads, shared_words};
  }

 private:
  Card card_;
  cudaStream_t stream_{};
};

}  // namespace gfra::core::cuda
