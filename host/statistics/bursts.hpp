// An interval that is made from the frames seen knows nothing of a burst too rare to have turned up in them.
// The scenario does know how large and how rare its bursts are, so intervals are widened for those.
#pragma once

#include <algorithm>
#include <array>
#include <span>

namespace gfra::core {

/// Events of about one size and one probability.
struct BurstKind {
  double rate = 0;     ///< How many happen in a frame, on average.
  double packets = 0;  ///< What the largest of them adds to its frame.
};

/// What is known of the traffic before any frame is drawn.
struct KnownTraffic {
  double mean_active = 0;
  std::array<BurstKind, 32> bursts{};

  /// Sorts single events into kinds.
  static KnownTraffic of(double mean_active, std::span<const BurstKind> events);

  /// Whether most runs of this length see too few of some kind to learn much of it.
  [[nodiscard]] bool has_rare_bursts(double frames) const;
};

/// How many bursts an interval must allow for beyond those that it has seen, if `expected` were due.
double unseen_bursts(double expected);

/// The share of packets to allow for in bursts not yet seen, if one with `packets` moves a count by
/// `effect(packets)`.
double burst_allowance(const KnownTraffic& traffic, double frames, const auto& effect) {
  double packets = 0;
  for (const BurstKind& kind : traffic.bursts)
    packets += unseen_bursts(kind.rate * frames) * std::max(effect(kind.packets), 0.0);
  return packets / (frames * traffic.mean_active);
}

}  // namespace gfra::core
