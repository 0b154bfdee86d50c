// The kernels' tables for runs of frames with retransmissions.
#pragma once

#include "host/tables/tables.hpp"

namespace gfra::core {

/// How counted frames are laid out in runs.
struct RunLayout {
  u32 group_shift = 0;
  RunSchedule schedule = {};
  u32 delay_bins = 2;
  double mean_sends = 0;  ///< In a frame, as far as is known.

  [[nodiscard]] u64 group_frames() const { return u64{schedule.counted} << group_shift; }
};

/// The least and the most runs that a group of this network may have, as powers of two.
u32 least_group_shift(const Traffic& traffic);
u32 most_group_shift(const Scenario& scenario, std::size_t most_places);

/// The power that one unit of a tally's energy stands for, given `power_of_sends`.
double energy_unit(const Traffic& traffic, std::span<const double> spent);

Plan make_run_plan(const Scenario& scenario, const Allocation& allocation, const Stream& stream,
                   const RunLayout& layout);

/// The schedule with a packet in every buffer at its start. In a very large network, only in so many that
/// they jam any receiver.
RunSchedule from_full_buffers(RunSchedule schedule, const Scenario& scenario, const Allocation& allocation);

}  // namespace gfra::core
