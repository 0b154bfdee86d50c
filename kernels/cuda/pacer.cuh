// Sizes launches from the time that the last one took, so that a display's watchdog never fires and cards of
// different speeds finish together.
#pragma once

#include <memory>

#include "kernels/cuda/launch.cuh"

namespace gfra::core::cuda {

class Pacer {
 public:
  explicit Pacer(const CardQueue& queue) : stream_(queue.stream()) {}

  /// Frames for the next launch. `one_wave` gives each resident block one turn; fewer would be no quicker.
  [[nodiscard]] u64 stride(u64 one_wave) const { return std::max(stride_, one_wave); }

  void start(u64 frames) {
    check(cudaEventRecord(start_.get(), stream_), "timing a kernel");
    running_ = frames;
  }
  void stop() { check(cudaEventRecord(stop_.get(), stream_), "timing a kernel"); }

  void wait() {
    constexpr double kTargetMilliseconds = 40;
    constexpr double kFastestGrowth = 8;
    constexpr double kMostFrames = 1 << 30;  // A block's 32-bit counters cannot overflow.
    float milliseconds = 0;
    check(cudaEventSynchronize(stop_.get()), "running a kernel");
    check(cudaEventElapsedTime(&milliseconds, start_.get(), stop_.get()), "timing a kernel");
    const double growth = std::min(kTargetMilliseconds / (milliseconds + 1e-6), kFastestGrowth);
    const auto fitting = static_cast<u64>(std::min(static_cast<double>(running_) * growth, kMostFrames));
    // One slow launch may only mean that another program had the card, so the stride falls by half at most.
    stride_ = std::max(fitting, growth < 1 ? stride_ / 2 : stride_);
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
  u64 stride_ = 0;
  u64 running_ = 0;
};

}  // namespace gfra::core::cuda
