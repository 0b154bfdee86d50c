#include "host/methods/device_costs.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

/// Not one that did not send, nor one that the worst device leaves out.
bool counts(const Evaluation& evaluation, u32 device) {
  return !std::isnan(evaluation.device_shares[device]) &&
         !std::ranges::binary_search(evaluation.out_of_range, device);
}

/// A success counts for more the nearer that its device is to being the worst.
std::vector<double> premiums_for_worst(const Evaluation& evaluation, double sharpness) {
  constexpr double kSteering = 0.35;  // Flatter than the costs, since a move takes them as fixed.
  const std::vector<double>& shares = evaluation.device_shares;
  double sum = 0;
  double count = 0;
  double worst = 1;
  for (u32 device = 0; device < shares.size(); ++device) {
    if (!counts(evaluation, device)) continue;
    sum += shares[device];
    ++count;
    worst = std::min(worst, shares[device]);
  }
  std::vector<double> premiums(shares.size(), 1);
  for (u32 device = 0; device < shares.size() && count > 0; ++device) {
    const double lead = (counts(evaluation, device) ? shares[device] : sum / count) - worst;
    premiums[device] = portable_exp(-kSteering * sharpness * lead);
  }
  return premiums;
}

/// An age is about one over the rate of deliveries, so its slope is its square. But a move takes premiums as
/// fixed, and with the square it would starve the devices that are fresh.
std::vector<double> premiums_for_age(const Evaluation& evaluation) {
  constexpr double kMostOverTypical = 8;
  std::vector<double> premiums = evaluation.device_ages;
  std::vector<double> sorted = premiums;
  std::erase(sorted, 0.0);
  std::ranges::sort(sorted);
  const double most = sorted.empty() ? 0 : kMostOverTypical * sorted[sorted.size() * 3 / 4];
  for (double& premium : premiums) premium = std::min(premium, most);
  return premiums;
}

}  // namespace

std::vector<double> device_costs(const Scenario& scenario, const Evaluation& evaluation, double sharpness) {
  const Objective& objective = scenario.objective;
  if (objective.age()) return evaluation.device_ages;
  std::vector<double> costs(evaluation.device_shares.size());
  for (u32 device = 0; device < costs.size(); ++device) {
    if (!counts(evaluation, device)) continue;
    const double share = evaluation.device_shares[device];
    const double weight = objective.weights.empty() ? 1 : objective.weights[device];
    costs[device] = objective.worst_device() ? portable_exp(-sharpness * share)
                                             : weight * scenario.traffic->probabilities[device] * (1 - share);
  }
  return costs;
}

std::vector<double> success_premiums(const Scenario& scenario, const Evaluation& evaluation,
                                     double sharpness) {
  if (scenario.objective.worst_device()) return premiums_for_worst(evaluation, sharpness);
  return scenario.objective.age() ? premiums_for_age(evaluation) : std::vector<double>(scenario.devices(), 1);
}

}  // namespace gfra::core
