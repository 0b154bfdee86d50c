// Intervals from runs of frames that depend on each other. The runs are independent, so the spread between
// batches of them sets each interval. docs/statistics.md gives the reasons.
#pragma once

#include <optional>
#include <vector>

#include "host/statistics/intervals.hpp"

namespace gfra::core {

/// Some packets more than usual are waiting. This is what it takes until they have gone.
struct Jam {
  double rate = 0;  ///< At most, in a frame.
  double frames = 0;
  double waited = 0;  ///< The frames of all the packets that it keeps waiting.
  double lost = 0;
};

/// What is known of the runs before any is counted.
struct KnownRuns {
  double run_frames = 0;    ///< Warm-up included.
  double group_frames = 0;  ///< Those that a group counts.
  double runs_in_group = 0;
  double devices = 0;  ///< That have an age. Zero for Poisson senders.
  double energy_unit = 0;
  double retry_probability = 1;
  double settling = 0;  ///< The frames in which the network forgets a state.
  u32 delay_bins = 0;
  double log_packets = 0;  ///< Those that a log really holds. Zero for any other traffic.
  std::vector<Jam> jams = {};
  double slowest_delivery = 0;  ///< About the frames between the deliveries of the devices that are oldest.
};

/// What the runs were too short for, if anything.
enum class Unsettled : std::uint8_t { nothing, age, backlog };

struct RunEstimates {
  Delivery delivery;
  Estimate throughput;
  Estimate average_power;
  Estimate sends_per_packet;
  std::optional<Estimate> delay = {};  ///< Empty if nothing was delivered.
  std::optional<Estimate> age = {};
  std::vector<Estimate> delay_distribution = {};
  Unsettled unsettled = Unsettled::nothing;
};

/// With only the part of the interval that more runs would shrink.
Delivery estimate_delivery(const Tally& tally, const KnownTraffic& traffic, const KnownRuns& runs);

RunEstimates estimate_runs(const Tally& tally, const KnownTraffic& traffic, const KnownRuns& runs);

}  // namespace gfra::core
