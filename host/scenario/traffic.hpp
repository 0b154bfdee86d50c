// Who is active in a frame.
#pragma once

#include <vector>

#include "kernels/plan.hpp"

namespace gfra::core {

/// Happens in a frame with `probability`, and then wakes each of `devices` with `wake_probability`.
struct Event {
  double probability = 0;
  double wake_probability = 1;
  std::vector<u32> devices;
};

/// Either a law to sample, or frames to replay.
struct Traffic {
  std::vector<double> independent;  ///< By device: its chance of waking by itself.
  std::vector<Event> events;
  FrameList listed;
  bool from_log = false;  ///< The listed frames are a sample of a real network, not the whole truth.
  /// A Poisson number of equal senders. One device stands for them all, and its probability is their mean.
  bool poisson = false;

  std::vector<double> probabilities;  ///< p_i: the share of frames in which each device is active.
  double mean_active = 0;

  static Traffic sampled(std::vector<double> independent, std::vector<Event> events = {});
  static Traffic of_poisson(double mean);
  static Traffic replayed(FrameList frames, u32 devices, bool from_log = false);

  [[nodiscard]] bool replays() const { return listed.frames() != 0; }
  [[nodiscard]] u32 devices() const { return static_cast<u32>(probabilities.size()); }

  /// The devices that ever send.
  [[nodiscard]] u32 senders() const;
  /// Among those.
  [[nodiscard]] double least_probability() const;

  /// A log is cut into this many runs of neighbouring frames, which are taken as independent.
  [[nodiscard]] u32 blocks() const;

  /// Devices from the least active up; on a tie the higher index counts as more active.
  [[nodiscard]] std::vector<u32> by_activity() const;
};

}  // namespace gfra::core
