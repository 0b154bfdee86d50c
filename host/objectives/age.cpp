// The mean age of information, of which less is better.

#include "host/objectives/objective.hpp"

namespace gfra::core {
namespace {

class AgeObjective : public Objective {
 public:
  AgeObjective()
      : Objective({.is_sum = false, .most_gain = HUGE_VAL, .gain_words = "fresher than", .gain_places = 2}) {}

  [[nodiscard]] Estimate value(const Figures& figures) const override {
    const Estimate age = figures.age.value_or(Estimate());
    return {-age.mean, -age.high, -age.low};
  }

  [[nodiscard]] std::vector<double> device_costs(const Scenario&,
                                                 const Evaluation& evaluation) const override {
    return evaluation.device_ages;
  }

  /// An age is about one over the rate of deliveries, so its slope is its square. But a move takes its
  /// weights as fixed, and with the square it would starve the devices that are fresh.
  [[nodiscard]] std::vector<double> marginal_weights(const Evaluation& evaluation) const override {
    constexpr double kMostOverTypical = 8;
    std::vector<double> weights = evaluation.device_ages;
    std::vector<double> sorted = weights;
    std::erase(sorted, 0.0);
    std::ranges::sort(sorted);
    const double most = sorted.empty() ? 0 : kMostOverTypical * sorted[sorted.size() * 3 / 4];
    for (double& weight : weights) weight = std::min(weight, most);
    return weights;
  }
};

}  // namespace

const Objective& age_objective() {
  static const AgeObjective kObjective;
  return kObjective;
}

}  // namespace gfra::core
