// Keeps about 40 ms of work on the card at a time, going by how long the last took. That is long enough for
// launches and waits to cost nothing, and short enough that a display's watchdog never fires and a request to
// stop is soon heard.
#pragma once

#include <utility>

#include "kernels/cuda/launcher.hpp"

namespace gfra::core::cuda {

/// Work is counted in any unit that its time is in proportion to. Pacers that share a launcher share its
/// timer, so one must have waited before another queues.
class Pacer {
 public:
  Pacer(Launcher& launcher, u64 first_stride) : launcher_(&launcher), stride_(first_stride) {}

  /// The work that the next launch should take.
  [[nodiscard]] u64 stride() const { return stride_; }

  /// Calls `launch`, which queues `work`. It waits only when as much again would pass a stride, so the host
  /// runs ahead of short launches.
  void queue(u64 work, const auto& launch) {
    if (queued_ == 0) launcher_->start_timer();
    launch();
    queued_ += work;
    if (queued_ + work > stride_) wait();
  }

  /// The same, where the host needs the results before it can go on.
  void run(u64 work, const auto& launch) {
    queue(work, launch);
    wait();
  }

  /// Waits for all that has been queued, and learns from its time.
  void wait() {
    constexpr double kTargetMilliseconds = 40;
    constexpr double kFastestGrowth = 8;
    constexpr double kLongestStride = 1ULL << 40;
    if (queued_ == 0) return;
    const auto work = static_cast<double>(std::exchange(queued_, 0));
    const double growth = std::min(kTargetMilliseconds / (launcher_->stop_timer() + 1e-6), kFastestGrowth);
    const auto fitting = static_cast<u64>(std::clamp(work * growth, 1.0, kLongestStride));
    // One slow launch may only mean that another program had the card, so the stride falls by half at most.
    stride_ = std::max(fitting, growth < 1 ? stride_ / 2 : stride_);
  }

 private:
  Launcher* launcher_;
  u64 stride_;
  u64 queued_ = 0;
};

}  // namespace gfra::core::cuda
