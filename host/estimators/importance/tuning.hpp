// Fits a proposal to a network, or finds that plain frames should be used.
#pragma once

#include "host/runtime/backends.hpp"
#include "host/statistics/weighted.hpp"
#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {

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
