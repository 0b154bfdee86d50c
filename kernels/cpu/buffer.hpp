// Scratch memory for vector loops.
#pragma once

#include <new>
#include <vector>

#include "kernels/model/views.hpp"

namespace gfra::core::cpu {

template <class T>
struct CacheAligned {
  using value_type = T;
  static constexpr std::align_val_t kLine{64};

  T* allocate(std::size_t size) { return static_cast<T*>(::operator new(size * sizeof(T), kLine)); }
  void deallocate(T* at, std::size_t /*size*/) { ::operator delete(at, kLine); }
  bool operator==(const CacheAligned&) const = default;
};

/// An aligned array that only grows, starts as zeros, and may be overrun by a few vectors.
template <class T>
class Buffer {
 public:
  /// Makes room for `size` elements, keeping the contents.
  T* reserve(std::size_t size) {
    if (size + kSlack > storage_.size()) grow(size);
    return storage_.data();
  }
  [[nodiscard]] T* data() { return storage_.data(); }

 private:
  static constexpr std::size_t kSlack = kMaxCopies + kMaxLanes;

  [[gnu::noinline]] void grow(std::size_t size) { storage_.resize(size + size / 4 + kSlack); }

  std::vector<T, CacheAligned<T>> storage_;
};

}  // namespace gfra::core::cpu
