// Copies between the host and a card, through pinned memory.
//
// A copy from or to ordinary memory makes the thread spin until the stream has caught up. Here an upload is
// only queued, and a download sleeps. The pinned memory has two halves, so that the host fills one while the
// card drains the other.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>

#include "kernels/cuda/stream.hpp"

namespace gfra::core::cuda {

class Staging {
 public:
  explicit Staging(cudaStream_t stream)
      : stream_(stream), drained_{StreamEvent(stream), StreamEvent(stream)}, downloaded_(stream) {
    void* pinned = nullptr;
    check(cudaMallocHost(&pinned, 2 * kHalfBytes), "pinning the host's memory");
    pinned_.reset(pinned);
  }

  /// `host` may change as soon as this returns.
  void upload(void* card, const void* host, std::size_t bytes) {
    for_each_chunk(bytes, [&](std::byte* pinned, std::size_t offset, std::size_t size) {
      std::memcpy(pinned, static_cast<const std::byte*>(host) + offset, size);
      check(cudaMemcpyAsync(static_cast<std::byte*>(card) + offset, pinned, size, cudaMemcpyHostToDevice,
                            stream_),
            "uploading");
    });
  }

  /// Waits for the kernels before it.
  void download(void* host, const void* card, std::size_t bytes) {
    for_each_chunk(bytes, [&](std::byte* pinned, std::size_t offset, std::size_t size) {
      check(cudaMemcpyAsync(pinned, static_cast<const std::byte*>(card) + offset, size,
                            cudaMemcpyDeviceToHost, stream_),
            "running a kernel");
      downloaded_.record();
      downloaded_.wait();
      std::memcpy(static_cast<std::byte*>(host) + offset, pinned, size);
    });
  }

 private:
  static constexpr std::size_t kHalfBytes = 2 << 20;
  static constexpr std::size_t kAlignment = 64;

  void for_each_chunk(std::size_t bytes, const auto& copy) {
    for (std::size_t offset = 0; offset < bytes; offset += kHalfBytes) {
      const std::size_t size = std::min(bytes - offset, kHalfBytes);
      copy(room_for(size), offset, size);
    }
  }

  std::byte* room_for(std::size_t bytes) {
    if (used_ + bytes > kHalfBytes) {
      drained_.at(half_).record();
      drained_.at(half_ ^ 1).wait();
      half_ ^= 1;
      used_ = 0;
    }
    std::byte* const room = static_cast<std::byte*>(pinned_.get()) + half_ * kHalfBytes + used_;
    used_ += (bytes + kAlignment - 1) / kAlignment * kAlignment;
    return room;
  }

  cudaStream_t stream_;
  std::array<StreamEvent, 2> drained_;  ///< By half: after its last copy.
  StreamEvent downloaded_;
  Owned<void, cudaFreeHost> pinned_;
  std::size_t half_ = 0;
  std::size_t used_ = 0;
};

}  // namespace gfra::core::cuda
