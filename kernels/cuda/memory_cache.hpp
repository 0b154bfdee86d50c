// A stream's memory on its card. Freeing any would stall every stream of the card, so what one buffer leaves
// is kept for the next. That needs no wait, since a stream's work runs in order.
#pragma once

#include <algorithm>
#include <bit>
#include <functional>
#include <list>

#include "kernels/cuda/stream.hpp"

namespace gfra::core::cuda {

class MemoryCache {
 public:
  struct Allocation {
    Owned<void, cudaFree> memory;
    std::size_t bytes;
    bool in_use;
  };

  /// Is called when the card is full, to free what other streams have left idle.
  std::function<void()> on_shortage = [] {};

  /// One of at least `bytes`. It is the caller's until the caller clears `in_use`.
  Allocation& take(std::size_t bytes) {
    const std::size_t size = size_class(bytes);
    auto found = std::ranges::find_if(allocations_, [&](const Allocation& kept) {
      return !kept.in_use && kept.bytes >= size && kept.bytes <= kMostWaste * size;
    });
    if (found == allocations_.end()) {
      Allocation made{allocate(size), size, false};
      found = allocations_.insert(std::ranges::upper_bound(allocations_, size, {}, &Allocation::bytes),
                                  std::move(made));
    }
    found->in_use = true;
    return *found;
  }

  [[nodiscard]] std::size_t idle_bytes() const {
    std::size_t bytes = 0;
    for (const Allocation& kept : allocations_) bytes += kept.in_use ? 0 : kept.bytes;
    return bytes;
  }

  /// Keeps the smallest of the idle allocations, up to `bytes` in all, and frees the others.
  void shrink_to(std::size_t bytes) {
    std::size_t idle = 0;
    allocations_.remove_if(
        [&](const Allocation& kept) { return !kept.in_use && (idle += kept.bytes) > bytes; });
  }

 private:
  static constexpr std::size_t kMostWaste = 4;

  /// Small sizes become powers of two, so that most suit a later buffer. Large ones grow by an eighth at
  /// most.
  static std::size_t size_class(std::size_t bytes) {
    constexpr std::size_t kSmallest = 16 << 10;
    constexpr std::size_t kLarge = 1 << 20;
    if (bytes <= kLarge) return std::bit_ceil(std::max(bytes, kSmallest));
    const std::size_t step = std::bit_floor(bytes) / 8;
    return (bytes + step - 1) / step * step;
  }

  Owned<void, cudaFree> allocate(std::size_t bytes) {
    void* memory = nullptr;
    cudaError_t status = cudaMalloc(&memory, bytes);
    if (status == cudaErrorMemoryAllocation) {
      static_cast<void>(cudaGetLastError());
      shrink_to(0);
      on_shortage();
      status = cudaMalloc(&memory, bytes);
    }
    check(status, "making room for a buffer");
    return Owned<void, cudaFree>(memory);
  }

  std::list<Allocation> allocations_;  ///< From the smallest up.
};

}  // namespace gfra::core::cuda
