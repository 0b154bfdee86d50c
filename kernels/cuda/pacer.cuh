// Sizes launches from the time that the last one took, so that a display's watchdog never fires.
#pragma once

#include <memory>

#include "kernels/cuda/launch.cuh"

namespace gfra::core::cuda {

class Pacer {
 public:
  explicit Pacer(const CardQueue& queue) : stream_(queue.stream()) {}

  void start() { check(cudaEventRecord(start_.get(), stream_), "timing a kernel"); }

  /// Waits for a launch of `frames`, which `stride` had allowed, and returns the frames for the next.
  u64 next_stride(u64 stride, u64 frames) {
    constexpr double kTargetMilliseconds = 40;
    constexpr double kFastestGrowth = 8;
    constexpr double kMostFrames = 1 << 30;  // A block's 32-bit counters cannot overflow.
    float milliseconds = 0;
    check(cudaEventRecord(stop_.get(), stream_), "timing a kernel");
    check(cudaEventSynchronize(stop_.get()), "running a kernel");
    check(cudaEventElapsedTime(&milliseconds, start_.get(), stop_.get()), "timing a kernel");
    const double growth = std::min(kTargetMilliseconds / (milliseconds + 1e-6), kFastestGrowth);
    const auto fitting = static_cast<u64>(std::min(static_cast<double>(frames) * growth, kMostFrames));
    // One slow launch may only mean that another program had the card, so the stride falls by half at most.
    return std::max(fitting, growth < 1 ? stride / 2 : stride);
  }

 private:
  struct Destroy {
    void operator()(cudaEvent_t event) const { static_cast<void>(cudaEventDestroy(event)); }
  };
  using Event = std::unique_ptr<std::remove_pointer_t<cudaEvent_t>, Destroy>;

  static Event create() {
    cudaEvent_t event{};
    check(cudaEventCreateWithFlags(&event, cudaEventBlockingSync), "creating an event");
    return Event(event);
  }

  cudaStream_t stream_;
  Event start_ = create();
  Event stop_ = create();
};

}  // namespace gfra::core::cuda
