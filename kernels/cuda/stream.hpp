// A CUDA stream, and waiting for it without spinning on a core.
#pragma once

#include <memory>

#include "kernels/cuda/check.hpp"

namespace gfra::core::cuda {

/// Owns what the runtime hands out. Only a context that has already failed refuses to take it back, and that
/// failure is on its way to the user.
template <class T, cudaError_t (*kRelease)(T*)>
struct Release {
  void operator()(T* handle) const { static_cast<void>(kRelease(handle)); }
};
template <class T, cudaError_t (*kRelease)(T*)>
using Owned = std::unique_ptr<T, Release<T, kRelease>>;

using OwnedStream = Owned<CUstream_st, cudaStreamDestroy>;

/// Work on it runs in order, and never waits for other work on the card, as it would on the default stream.
inline OwnedStream make_stream() {
  cudaStream_t stream{};
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  return OwnedStream(stream);
}

/// A point in a stream's work. A thread that waits for one sleeps, where cudaStreamSynchronize would spin.
/// The flag that makes all waits sleep belongs to the whole process, and so is not a library's to set.
class StreamEvent {
 public:
  explicit StreamEvent(cudaStream_t stream) : stream_(stream) {
    cudaEvent_t event{};
    check(cudaEventCreateWithFlags(&event, cudaEventBlockingSync), "creating an event");
    event_.reset(event);
  }

  /// Moves it to the end of what has been queued so far.
  void record() { check(cudaEventRecord(event_.get(), stream_), "running a kernel"); }
  /// Returns at once if it was never recorded.
  void wait() { check(cudaEventSynchronize(event_.get()), "running a kernel"); }

  [[nodiscard]] double milliseconds_since(const StreamEvent& earlier) const {
    float milliseconds = 0;
    check(cudaEventElapsedTime(&milliseconds, earlier.event_.get(), event_.get()), "timing a kernel");
    return milliseconds;
  }

 private:
  cudaStream_t stream_;
  Owned<CUevent_st, cudaEventDestroy> event_;
};

}  // namespace gfra::core::cuda
