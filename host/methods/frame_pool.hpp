// Frames held in memory, to be gone over many times: the empty ones dropped, the rest in no order.
#pragma once

#include "host/estimators/runs/warm_up.hpp"
#include "host/methods/observer.hpp"

namespace gfra::core {

struct FramePool {
  FrameList list;
  u64 observed = 0;            ///< With the empty ones.
  std::vector<double> shares;  ///< By device: the share of `list` that it is in.

  // All throw Interrupted if asked to stop.

  /// The task's `train_frames` if it has them, or else enough to see a typical device `samples_per_device`
  /// times.
  static FramePool as_observed(const Observer& observer, const MethodContext& context,
                               double samples_per_device);

  /// The same, but where too few frames can be observed, enough are made from them: see TrafficModel.
  static FramePool generalised(const Observer& observer, const MethodContext& context,
                               double samples_per_device);

  /// What the base station would hear from an allocation with retransmissions, once it has settled.
  static FramePool of_sends(const MethodContext& context, const Allocation& allocation,
                            const WarmUpTrial& warm_up, double samples_per_device);

  /// Frames at a `load` of 1 to 2 times the observed one: each also gets some of another frame's senders.
  static FramePool thickened(const Observer& observer, const MethodContext& context, double load,
                             double samples_per_device);

  [[nodiscard]] double mean_active() const {
    return static_cast<double>(list.devices.size()) / std::max(list.frames(), 1U);
  }
  [[nodiscard]] std::vector<u32> busiest_first() const;
};

/// The traffic as a method may know it, with its frames in order and the empty ones kept: its law if that can
/// be sampled without end or error, and otherwise frames as `FramePool::generalised` would have them. Null if
/// it may see no frames.
std::shared_ptr<const Traffic> known_traffic(const Observer& observer, const MethodContext& context,
                                             double samples_per_device);

}  // namespace gfra::core
