// From a few observed frames to as many as a search needs.
//
// A search that goes over the same hundred frames learns them by heart: it packs together devices that only
// happened never to meet. So new frames are made from the real ones. A packet is kept in its frame as far as
// the frames show that its company is no accident, and is otherwise drawn afresh, at a rate that is its own
// device's count pulled towards what is usual among the devices.
#pragma once

#include "host/base/monitor.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

/// By device: the mean of its rate, given its count and a prior that is fitted to all the counts.
std::vector<double> smoothed_rates(std::span<const u32> counts, u32 frames);

/// For each device, its frames among the first `frames`.
FrameList frames_by_device(const FrameList& list, u32 frames, u32 devices);

class TrafficModel {
 public:
  /// `observed` are in the order of time, with the empty ones. Throws Interrupted if asked to stop.
  TrafficModel(FrameList observed, u32 devices, Seed seed, Monitor& monitor);

  [[nodiscard]] FrameList frames(u64 first, u64 count) const;
  [[nodiscard]] double mean_active() const { return mean_active_; }

  /// The chance that a packet is kept although no one partner vouches for it.
  [[nodiscard]] double kept_share() const { return kept_share_; }

 private:
  FrameList observed_;
  Stream stream_;
  /// By packet: its frame has a device that it meets far too often for chance.
  std::vector<std::uint8_t> has_partner_;
  double kept_share_ = 0;
  double mean_active_ = 0;
  Plan fresh_packets_;
};

}  // namespace gfra::core
