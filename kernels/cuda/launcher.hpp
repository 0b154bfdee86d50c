// All that a simulation or a training run needs of its card: a stream to launch on, memory, copies and a
// timer. Making these is slow, so a card lends the same launchers to one plan after another.
#pragma once

#include "kernels/cuda/card.hpp"
#include "kernels/cuda/card_guard.hpp"
#include "kernels/cuda/memory_cache.hpp"
#include "kernels/cuda/staging.hpp"

namespace gfra::core::cuda {

struct Grid {
  u32 blocks;
  u32 threads;
  std::size_t shared_words;

  [[nodiscard]] Grid at_most(u64 most_blocks) const {
    return {static_cast<u32>(std::min<u64>(blocks, most_blocks)), threads, shared_words};
  }
};

/// It serves one thread at a time, which must hold a guard from `select` to make, use or destroy it.
class Launcher {
 public:
  explicit Launcher(Card card) : card_(std::move(card)) {}

  [[nodiscard]] const Card& card() const { return card_; }
  CardGuard select() const { return CardGuard(card_.ordinal); }

  MemoryCache& memory() { return memory_; }
  Staging& staging() { return staging_; }

  /// How many pieces of `bytes` fit in half of the memory that can be had; at least one.
  [[nodiscard]] std::size_t pieces_that_fit(std::size_t bytes) const {
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "asking for free memory");
    return std::max<std::size_t>((free + memory_.idle_bytes()) / 2 / std::max<std::size_t>(bytes, 1), 1);
  }

  void clear(void* memory, std::size_t bytes) {
    check(cudaMemsetAsync(memory, 0, bytes, stream_.get()), "clearing a buffer");
  }
  /// The first `bytes` of each of `rows`, which lie `pitch` bytes apart.
  void clear_rows(void* memory, std::size_t bytes, std::size_t rows, std::size_t pitch) {
    check(cudaMemset2DAsync(memory, pitch, 0, bytes, rows, stream_.get()), "clearing a buffer");
  }

  /// As many blocks as the card keeps running at once. A kernel strides over any work beyond that.
  template <class... Parameters>
  Grid resident_grid(void (*kernel)(Parameters...), u32 threads, std::size_t shared_words = 0) const {
    int blocks = 0;
    check(
        cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, reinterpret_cast<const void*>(kernel),
                                                      static_cast<int>(threads), shared_words * sizeof(u32)),
        "loading a kernel");
    return {static_cast<u32>(std::max(blocks, 1)) * card_.multiprocessors, threads, shared_words};
  }

#if defined(__CUDACC__) || defined(GFRA_EMULATED_CUDA)
  template <class... Parameters, class... Arguments>
  void launch(void (*kernel)(Parameters...), Grid grid, const Arguments&... arguments) {
    const std::size_t shared_bytes = grid.shared_words * sizeof(u32);
#ifdef GFRA_EMULATED_CUDA
    emulator::launch(grid.blocks, grid.threads, shared_bytes, [&] { kernel(arguments...); });
#else
    // clang-format off
    kernel<<<grid.blocks, grid.threads, shared_bytes, stream_.get()>>>(arguments...);
    // clang-format on
#endif
    check(cudaGetLastError(), "launching a kernel");
  }
#endif

  /// Sleeps until all that has been queued is done.
  void wait() {
    finished_.record();
    finished_.wait();
  }
  void start_timer() { started_.record(); }
  /// Waits, and returns the card's milliseconds since `start_timer`.
  double stop_timer() {
    wait();
    return finished_.milliseconds_since(started_);
  }

 private:
  Card card_;
  OwnedStream stream_ = make_stream();
  StreamEvent started_{stream_.get()};
  StreamEvent finished_{stream_.get()};
  Staging staging_{stream_.get()};
  MemoryCache memory_;
};

}  // namespace gfra::core::cuda
