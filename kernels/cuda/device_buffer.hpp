// Arrays on a card, and copies to and from them.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "kernels/cuda/launcher.hpp"

namespace gfra::core::cuda {

/// It only grows. Its memory is the launcher's, and goes back there with no call into CUDA.
template <class T>
class DeviceBuffer {
 public:
  explicit DeviceBuffer(Launcher& launcher) : launcher_(&launcher) {}

  /// Makes room for `size` elements. Growing drops the contents.
  T* reserve(std::size_t size) {
    constexpr std::size_t kSector = 32;
    if (size <= size_) return data_;
    allocation_.reset();
    size_ = 0;
    const std::size_t bytes = (size * sizeof(T) + kSector - 1) / kSector * kSector;
    allocation_.reset(&launcher_->memory().take(bytes));
    // It lies at the end of its allocation, where a memory checker sees an overrun.
    data_ =
        reinterpret_cast<T*>(static_cast<std::byte*>(allocation_->memory.get()) + allocation_->bytes - bytes);
    size_ = size;
    return data_;
  }
  T* zeros(std::size_t size) {
    if (size != 0) launcher_->clear(reserve(size), size * sizeof(T));
    return data_;
  }
  T* upload(const T* host, std::size_t size) {
    if (size == 0) return nullptr;
    launcher_->staging().upload(reserve(size), host, size * sizeof(T));
    return data_;
  }
  /// Waits for the kernels before it.
  void download(T* host, std::size_t size) { launcher_->staging().download(host, data_, size * sizeof(T)); }
  T* data() { return data_; }

 private:
  struct GiveBack {
    void operator()(MemoryCache::Allocation* allocation) const { allocation->in_use = false; }
  };

  Launcher* launcher_;
  std::unique_ptr<MemoryCache::Allocation, GiveBack> allocation_;
  T* data_ = nullptr;
  std::size_t size_ = 0;
};

/// Places tables of words on a card: the counterpart of InPlace. After `rewind`, the same tables go to the
/// same buffers again.
class Uploader {
 public:
  explicit Uploader(Launcher& launcher) : launcher_(launcher) {}

  template <class T>
  T* operator()(const T* table, std::size_t size) {
    static_assert(alignof(T) >= alignof(u32));
    if (next_ == buffers_.size()) buffers_.emplace_back(launcher_);
    const std::size_t bytes = size * sizeof(T);
    return reinterpret_cast<T*>(
        buffers_[next_++].upload(reinterpret_cast<const u32*>(table), bytes / sizeof(u32)));
  }
  template <class T>
  T* operator()(const std::vector<T>& table) {
    return (*this)(table.data(), table.size());
  }
  void rewind() { next_ = 0; }

 private:
  Launcher& launcher_;
  std::deque<DeviceBuffer<u32>> buffers_;
  std::size_t next_ = 0;
};

}  // namespace gfra::core::cuda
