// The tables of a proposal for importance sampling. docs/statistics.md explains the method, and
// kernels/model/proposal has the frames.
#pragma once

#include "host/tables/tables.hpp"

namespace gfra::core {

/// The smallest sets of devices whose patterns block each other, as far as a bounded search finds them.
/// Devices are numbered as in `user_index`.
StoppingSetTables find_stopping_sets(const Scenario& scenario, const Allocation& allocation,
                                     const DeviceOrder& user_index);

/// One component of the mixture for each cause of loss that the scenario has, at each of several strengths,
/// with equal shares. The first is the model's own law.
std::vector<MixtureComponent> defensive_components(const Scenario& scenario, const Allocation& allocation,
                                                   const StoppingSetTables& sets);

/// A plan whose frames are drawn by those components.
Plan make_steered_plan(const Scenario& scenario, const Allocation& allocation, const Stream& stream);

/// In place of a plan's own, than which none may add more packets. Their shares need not sum to 1.
void set_components(Plan& plan, std::vector<MixtureComponent> components);

/// The mean number of packets in a steered frame, before any are added; for single slots, in the busiest.
double steered_load(const Scenario& scenario, const Allocation& allocation);

}  // namespace gfra::core
