// From a scenario and an allocation to the kernels' tables.
#pragma once

#include "host/scenario/allocation.hpp"
#include "host/scenario/scenario.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

/// A tile has 2 to this power of frames.
u32 tile_shift_for(double mean_active);
TrafficTables traffic_tables(const Traffic& traffic);
/// For a group of 2^`group_shift` runs. Poisson senders get a ring of devices that lasts `ring_frames`.
TrafficTables traffic_tables_of_runs(const Traffic& traffic, u32 group_shift, u32 ring_frames);

/// Of a packet.
double mean_copies(const Traffic& traffic, const Allocation& allocation);

/// By device: the power of one send, over all its copies and on average.
std::vector<double> power_of_sends(const Scenario& scenario, const Allocation& allocation);

/// All but the patterns, which `set_patterns` adds: in the `order` given, or else as they are.
RepetitionTables repetition_tables(const Scenario& scenario, const Allocation& allocation);
void set_patterns(RepetitionTables& tables, const FrameList& patterns, std::span<const u32> order = {});

/// A plan for sampling activity alone.
Plan activity_plan(const Traffic& traffic, const Stream& stream);

Plan make_plan(const Scenario& scenario, const Traffic& traffic, const Allocation& allocation,
               const Stream& stream);
Plan make_plan(const Scenario& scenario, const Traffic& traffic, TrafficTables tables,
               const Allocation& allocation, const Stream& stream);
TrainingProblem make_training_problem(const Scenario& scenario, const Allocation& allocation,
                                      const Stream& stream);

/// Rewrites one device's row of a training problem's table, whose width must be the number of slots.
void set_slot_row(SlotTable& table, u32 device, std::span<const double> row);

}  // namespace gfra::core
