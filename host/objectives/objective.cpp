#include "host/objectives/objective.hpp"

#include <map>
#include <numeric>

#include "host/statistics/quantiles.hpp"

namespace gfra::core {

const Objective& objective_of(const Scenario& scenario) {
  static const std::map<std::string_view, const Objective& (*)()> kByName{
      {"throughput", throughput_objective}, {"worst-device", worst_device_objective}, {"age", age_objective}};
  return scenario.objective.weights.empty() ? kByName.at(scenario.objective.kind->name)()
                                            : weighted_objective();
}

std::vector<double> Objective::device_costs(const Scenario& scenario, const Evaluation& evaluation) const {
  const std::vector<double>& weights = scenario.objective.weights;
  std::vector<double> costs(evaluation.device_shares.size());
  for (u32 device = 0; device < costs.size(); ++device) {
    if (const double share = evaluation.device_shares[device]; !std::isnan(share))
      costs[device] =
          (weights.empty() ? 1 : weights[device]) * scenario.traffic->probabilities[device] * (1 - share);
  }
  return costs;
}

double Objective::merit(const Scenario& scenario, const Evaluation& evaluation) const {
  const std::vector<double> costs = device_costs(scenario, evaluation);
  return -std::accumulate(costs.begin(), costs.end(), 0.0);
}

bool Objective::clearly_better(const Scenario&, const Evaluation& challenger,
                               const Evaluation& holder) const {
  constexpr double kCaution = 1.5;  // Times the 95% interval.
  const Estimate lead = gain(challenger, holder).gain;
  return lead.mean > kCaution * half_width(lead);
}

Estimate success_interval(double share, double packets, double tail) {
  // Steered frames may be worth more packets than an integer holds. Their losses are then a Poisson count.
  if (constexpr double kVeryMany = 1e11; packets > kVeryMany && share > 0.999) {
    const double lost = (1 - share) * packets;
    return {share, 1 - gamma_quantile(lost + 1, 1 - tail) / packets,
            lost > 0 ? 1 - gamma_quantile(lost, tail) / packets : 1};
  }
  return covering_both(exactly(share), binomial_interval(static_cast<u64>(std::llround(share * packets)),
                                                         static_cast<u64>(packets), tail));
}

}  // namespace gfra::core
