// Fits a proposal to a network, or finds that plain frames should be used.
#pragma once

#include "host/estimators/estimator.hpp"
#include "host/runtime/backends.hpp"
#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {

/// Where nearly every device always sends, no component can add load, and so none makes a whole frame of
/// random copies collapse. This estimates the loss from that, by trying ever fewer slots. Elsewhere it is
/// zero.
double unsteered_collapse(const Scenario& scenario, const Allocation& allocation, Seed seed, Runtime runtime);

struct ScoreScale {
  double unit = 0;      ///< Of a tally's scores.
  double heaviest = 0;  ///< The largest score seen.
};

/// What tuning has found out of the frames' scores, each of which is an estimate of a loss.
struct WeightedLosses {
  ScoreScale loss;
  ScoreScale valued;  ///< With the objective's weights, or else with each device alike.
  double clump = 1;   ///< The packets lost together with a typical lost one, which counts itself.
  bool counts_devices = false;

  /// Of the loss, from one plain frame.
  [[nodiscard]] double plain_variance(double mean, double mean_active) const {
    return mean * clump / mean_active;
  }
};

std::shared_ptr<const Estimator> importance_estimator(const Scenario& scenario, const Allocation& allocation,
                                                      const WeightedLosses& weights);

struct TunedProposal {
  std::optional<Plan> plan;  ///< Nothing if plain frames should be used.
  std::string why_not;
  WeightedLosses weights = {};
};

/// On frames that do not count. Every machine and back end gets the same plan. Throws Interrupted if asked to
/// stop.
TunedProposal tune_proposal(const Scenario& scenario, const Allocation& allocation, Seed seed,
                            bool counts_devices, Runtime runtime);

}  // namespace gfra::core
