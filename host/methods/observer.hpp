// The frames that the base station sees. Methods that learn get their activity from here alone.
#pragma once

#include <optional>

#include "host/methods/method.hpp"
#include "kernels/model/tally.hpp"

namespace gfra::core {

class Observer {
 public:
  Observer(const Scenario& scenario, Seed seed);

  /// Any frames, at any time, with the detection errors in them. They are never the scoring frames.
  [[nodiscard]] FrameList frames(FrameRange range) const;

  /// The packets in a frame, as the first frames show it. Above zero.
  [[nodiscard]] double mean_active() const { return mean_active_; }

  /// The length of the cycle, if the frames are listed ones; zero if they never repeat.
  [[nodiscard]] u32 cycle() const { return listed_.frames(); }

 private:
  [[nodiscard]] FrameList with_errors(FrameList truth, FrameRange range) const;

  double miss_;
  Stream miss_stream_;
  Plan activity_;
  std::optional<Plan> false_alarms_;
  FrameList listed_;
  double mean_active_ = 1;
};

/// Observed frames held in memory, to be gone over many times: the empty ones dropped, the rest shuffled.
struct FramePool {
  FrameList list;
  u64 observed = 0;            ///< With the empty ones.
  std::vector<double> shares;  ///< By device: the share of `list` that it is in.

  /// Observes the task's `train_frames` if it has them, or else enough to see a typical device
  /// `samples_per_device` times. Throws Interrupted if asked to stop.
  FramePool(const Observer& observer, const MethodContext& context, double samples_per_device);

  [[nodiscard]] double mean_active() const {
    return static_cast<double>(list.devices.size()) / std::max(list.frames(), 1U);
  }
  [[nodiscard]] std::vector<u32> busiest_first() const;
};

}  // namespace gfra::core
