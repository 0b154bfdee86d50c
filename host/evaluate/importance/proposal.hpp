// Importance sampling on the host: the tables of a proposal, and how it is tuned. docs/statistics.md explains
// the method, and kernels/model/proposal has the frames.
#pragma once

#include "host/evaluate/backends.hpp"
#include "host/evaluate/tables.hpp"
#include "host/statistics/weighted.hpp"

namespace gfra::core {

/// Why the steerings cannot be relied on to reach every cause of loss here, or nothing if they can.
std::string why_not_steerable(const Scenario& scenario, const Allocation& allocation);

/// The smallest sets of devices whose patterns block each other, as far as a bounded search finds them.
/// Devices are numbered as in `user_index`.
StoppingSetTables find_stopping_sets(const Scenario& scenario, const Allocation& allocation,
                                     std::span<const u32> user_index);

/// One steering for each cause of loss that the scenario has, at each of several strengths, with equal
/// shares. The first is the model's own law.
std::vector<Steering> exploring_steerings(const Scenario& scenario, const Allocation& allocation,
                                          const StoppingSetTables& sets);

/// A plan whose frames are drawn by those steerings.
Plan make_steered_plan(const Scenario& scenario, const Allocation& allocation, const Stream& stream);

/// In place of a plan's own, than which none may add more packets. Their shares need not sum to 1.
void set_steerings(Plan& plan, std::vector<Steering> steerings);

/// The mean number of packets in a steered frame, before any are added; for single slots, in the busiest.
double steered_load(const Scenario& scenario, const Allocation& allocation);

/// Where nearly every device always sends, no steering can add load, and so none makes a whole frame of
/// random copies collapse. This estimates the loss from that, by trying ever fewer slots. Elsewhere it is
/// zero.
double unsteered_collapse(const Scenario& scenario, const Allocation& allocation, Seed seed, Runtime runtime);

struct TunedProposal {
  std::optional<Plan> plan;  ///< Nothing if plain frames should be used.
  std::string why_not;
  WeightedLosses weights = {};
};

/// On frames that do not count, and on the CPU, so that every machine gets the same plan. Throws Interrupted
/// if asked to stop.
TunedProposal tune_proposal(const Scenario& scenario, const Allocation& allocation, Seed seed,
                            Runtime runtime);

}  // namespace gfra::core
