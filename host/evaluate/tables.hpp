// From a scenario and an allocation to the kernels' tables.
#pragma once

#include "host/scenario/allocation.hpp"
#include "host/scenario/scenario.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

TrafficTables traffic_tables(const Traffic& traffic);

/// A plan for sampling activity alone.
Plan activity_plan(const Traffic& traffic, const Stream& stream);

Plan make_plan(const Scenario& scenario, const Traffic& traffic, const Allocation& allocation,
               const Stream& stream);
TrainingProblem make_training_problem(const Scenario& scenario, const Allocation& allocation,
                                      const Stream& stream);

/// Rewrites one device's row of a training problem's table, whose width must be the number of slots.
void set_slot_row(SlotTable& table, u32 device, std::span<const double> row);

}  // namespace gfra::core
