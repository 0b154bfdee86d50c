// Memory on a card, and copies to and from it.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "kernels/cuda/launch.cuh"

namespace gfra::core::cuda {

/// How many pieces of `bytes` fit in half of the current card's free memory; at least one.
inline std::size_t pieces_that_fit(std::size_t bytes) {
  std::size_t free = 0;
  std::size_t total = 0;
  check(cudaMemGetInfo(&free, &total), "asking for free memory");
  return std::max<std::size_t>(free / 2 / std::max<std::size_t>(bytes, 1), 1);
}

/// It only grows, so a steady loop allocates nothing.
template <class T>
class DeviceBuffer {
 public:
  explicit DeviceBuffer(const CardQueue& queue) : stream_(queue.stream()) {}

  /// Makes room for `size` elements. Growing drops the contents.
  T* reserve(std::size_t size) {
    if (size > size_) {
      const std::size_t wanted = size_ == 0 ? size : size + size / 4;
      if (memory_) check(cudaStreamSynchronize(stream_), "running a kernel");
      release_if_over(0);
      void* bytes = nullptr;
      check(cudaMalloc(&bytes, wanted * sizeof(T)), "making room for a buffer");
      memory_.reset(bytes);
      size_ = wanted;
    }
    return data();
  }
  T* zeros(std::size_t size) {
    if (size != 0) check(cudaMemsetAsync(reserve(size), 0, size * sizeof(T), stream_), "clearing a buffer");
    return data();
  }
  /// The host's memory is pageable, so the runtime has taken its copy by the time that this returns.
  T* upload(const T* host, std::size_t size) {
    if (size == 0) return nullptr;
    check(cudaMemcpyAsync(reserve(size), host, size * sizeof(T), cudaMemcpyHostToDevice, stream_),
          "uploading");
    return data();
  }
  /// Waits for the kernels before it.
  void download(T* host, std::size_t size) {
    if (size == 0) return;
    check(cudaMemcpyAsync(host, data(), size * sizeof(T), cudaMemcpyDeviceToHost, stream_),
          "running a kernel");
    check(cudaStreamSynchronize(stream_), "running a kernel");
  }
  void release_if_over(std::size_t bytes) {
    if (size_ * sizeof(T) <= bytes) return;
    memory_.reset();
    size_ = 0;
  }
  T* data() { return static_cast<T*>(memory_.get()); }

 private:
  struct Free {
    // Only a context that has already failed refuses this, and that failure is on its way to the user.
    void operator()(void* bytes) const { static_cast<void>(cudaFree(bytes)); }
  };

  cudaStream_t stream_;
  std::unique_ptr<void, Free> memory_;
  std::size_t size_ = 0;
};

/// Places tables of words on a card: the counterpart of InPlace. After `rewind`, the same tables go to the
/// same buffers again.
class Uploader {
 public:
  explicit Uploader(const CardQueue& queue) : queue_(queue) {}

  template <class T>
  T* operator()(const T* table, std::size_t size) {
    static_assert(alignof(T) >= alignof(u32));
    if (next_ == buffers_.size()) buffers_.emplace_back(queue_);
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
  const CardQueue& queue_;
  std::deque<DeviceBuffer<u32>> buffers_;
  std::size_t next_ = 0;
};

}  // namespace gfra::core::cuda
