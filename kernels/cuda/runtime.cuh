// The CUDA runtime, checked: launches, buffers and timing.
#pragma once

#include <cuda_runtime_api.h>

#include <algorithm>
#include <deque>
#include <vector>

#include "kernels/cuda/card.hpp"
#include "kernels/cuda/check.hpp"
#include "kernels/cuda/device_memory.hpp"
#include "kernels/model/portable.hpp"

namespace gfra::core::cuda {

inline constexpr u32 kWarp = 32;
inline constexpr u32 kThreads = 128;                ///< In every block of every kernel.
inline constexpr u32 kBlocksPerMultiprocessor = 4;  ///< At least. Leaves 128 registers, so nothing spills.

struct Grid {
  u32 blocks;
  std::size_t shared_words;
};

#ifdef GFRA_EMULATED_CUDA
using ::emulator::dynamic_shared;
#else
__device__ inline u32* dynamic_shared() {
  extern __shared__ u32 words[];
  return words;
}
#endif

template <class... Parameters, class... Arguments>
void launch(void (*kernel)(Parameters...), Grid grid, const Arguments&... arguments) {
#ifdef GFRA_EMULATED_CUDA
  emulator::launch(grid.blocks, kThreads, grid.shared_words * sizeof(u32), [&] { kernel(arguments...); });
#else
  kernel<<<grid.blocks, kThreads, grid.shared_words * sizeof(u32)>>>(arguments...);
#endif
  check(cudaGetLastError(), "launching a kernel");
}

/// As many blocks as the card keeps running at once. Every kernel strides over its work.
template <class... Parameters>
Grid resident_grid(const Card& card, void (*kernel)(Parameters...), std::size_t shared_words) {
  int blocks = 0;
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&blocks, reinterpret_cast<const void*>(kernel),
                                                      kThreads, shared_words * sizeof(u32)),
        "sizing a grid");
  return {static_cast<u32>(std::max(blocks, 1)) * card.multiprocessors, shared_words};
}

/// How many pieces of `bytes` fit in half of the current card's free memory; at least one.
inline std::size_t pieces_that_fit(std::size_t bytes) {
  std::size_t free = 0;
  std::size_t total = 0;
  check(cudaMemGetInfo(&free, &total), "asking for free memory");
  return std::max<std::size_t>(free / 2 / std::max<std::size_t>(bytes, 1), 1);
}

/// Memory on the current card. It only grows, so a steady loop allocates nothing.
template <class T>
class DeviceBuffer {
 public:
  /// Makes room for `size` elements. Growing drops the contents.
  T* reserve(std::size_t size) {
    if (size > size_) {
      const std::size_t wanted = size_ == 0 ? size : size + size / 4;
      memory_.reset();
      size_ = 0;
      memory_ = allocate_on_device(wanted * sizeof(T));
      size_ = wanted;
    }
    return data();
  }
  T* zeros(std::size_t size) {
    if (size != 0) check(cudaMemsetAsync(reserve(size), 0, size * sizeof(T), nullptr), "clearing a buffer");
    return data();
  }
  const T* upload(const T* host, std::size_t size) {
    if (size == 0) return nullptr;
    check(cudaMemcpyAsync(reserve(size), host, size * sizeof(T), cudaMemcpyHostToDevice, nullptr),
          "uploading");
    return data();
  }
  /// Waits for the kernels before it.
  void download(T* host, std::size_t size) {
    if (size != 0)
      check(cudaMemcpy(host, data(), size * sizeof(T), cudaMemcpyDeviceToHost), "running a kernel");
  }
  T* data() { return static_cast<T*>(memory_.get()); }

 private:
  DeviceMemory memory_;
  std::size_t size_ = 0;
};

/// Places tables of words on the current card: the counterpart of InPlace. After `rewind`, the same
/// tables go to the same buffers again.
class Uploader {
 public:
  template <class T>
  const T* operator()(const T* table, std::size_t size) {
    static_assert(sizeof(T) == sizeof(u32));
    if (next_ == buffers_.size()) buffers_.emplace_back();
    return reinterpret_cast<const T*>(buffers_[next_++].upload(reinterpret_cast<const u32*>(table), size));
  }
  template <class T>
  const T* operator()(const std::vector<T>& table) {
    return (*this)(table.data(), table.size());
  }
  void rewind() { next_ = 0; }

 private:
  std::deque<DeviceBuffer<u32>> buffers_;
  std::size_t next_ = 0;
};

/// Sizes launches from the time that the last one took, so that a display's watchdog never fires
/// and cards of different speeds finish together.
class Pacer {
 public:
  Pacer() {
    check(cudaEventCreate(&start_), "creating an event");
    check(cudaEventCreateWithFlags(&stop_, cudaEventBlockingSync), "creating an event");
  }
  ~Pacer() {
    // A destructor has nobody to tell; a broken context fails the next checked call.
    static_cast<void>(cudaEventDestroy(start_));
    static_cast<void>(cudaEventDestroy(stop_));
  }
  Pacer(const Pacer&) = delete;
  Pacer& operator=(const Pacer&) = delete;

  /// Frames for the next launch.
  [[nodiscard]] u64 stride(u64 first_guess) const { return stride_ == 0 ? first_guess : stride_; }

  void run(u64 frames, const auto& launches) {
    check(cudaEventRecord(start_, nullptr), "timing a kernel");
    launches();
    check(cudaEventRecord(stop_, nullptr), "timing a kernel");
    running_ = frames;
  }

  void wait() {
    if (running_ == 0) return;
    constexpr double kTargetMilliseconds = 40;
    constexpr double kFastestGrowth = 8;
    constexpr double kMostFrames = 1 << 30;  // A block's 32-bit counters cannot overflow.
    float milliseconds = 0;
    check(cudaEventSynchronize(stop_), "running a kernel");
    check(cudaEventElapsedTime(&milliseconds, start_, stop_), "timing a kernel");
    const double growth = std::min(kTargetMilliseconds / (milliseconds + 1e-6), kFastestGrowth);
    const auto fitting =
        static_cast<u64>(std::clamp(static_cast<double>(running_) * growth, 1.0, kMostFrames));
    stride_ = growth < 1 ? fitting : std::max(stride_, fitting);
    running_ = 0;
  }

 private:
  cudaEvent_t start_{};
  cudaEvent_t stop_{};
  u64 stride_ = 0;
  u64 running_ = 0;
};

}  // namespace gfra::core::cuda
