// The estimator that needs no frames.

#include "host/base/error.hpp"
#include "host/estimators/evaluation.hpp"
#include "host/estimators/exact/exact.hpp"

namespace gfra::core {
namespace {

/// Rounding must not leave an allocation that loses nothing a hair from 1, on either side.
double share_of(double part, double whole) { return part / whole > 1 - 1e-14 ? 1 : part / whole; }

class ExactEstimator : public Estimator {
 public:
  ExactEstimator(const Scenario& scenario, const Allocation& allocation, Fate total)
      : Estimator(scenario, allocation), total_(total) {}

  [[nodiscard]] Figures figures(const Tally&) const override {
    return known.figures(exactly(share_of(total_.delivered, known.mean_active)),
                         exactly(share_of(total_.lost, known.mean_active)));
  }
  [[nodiscard]] u64 first_look(const Budget&, const Traffic&) const override { return 0; }
  [[nodiscard]] bool has_shared_error(u64 /*frames*/) const override { return false; }

 private:
  Fate total_;
};

}  // namespace

Evaluation enumerated(const Scenario& scenario, const Allocation& allocation, std::optional<double> sharpness,
                      const Monitor& monitor) {
  if (const std::string why = exact_cost(scenario, allocation).why_not_applicable; !why.empty())
    refuse("{}: --exact is not feasible: {}. Leave it out to simulate", scenario.name, why);
  const std::vector<Fate> fates = exact_fates(scenario, allocation, sharpness, monitor);
  Evaluation result;
  result.estimator = std::make_shared<ExactEstimator>(scenario, allocation, total_of(fates));
  result.figures = result.estimator->figures({});
  for (u32 device = 0; device < scenario.devices(); ++device) {
    const double activity = scenario.traffic->probabilities[device];
    result.device_shares.push_back(activity > 0 ? share_of(fates[device].delivered, activity) : NAN);
  }
  return result;
}

bool cheaper_to_enumerate(const Scenario& scenario, const Allocation& allocation, const Budget& budget) {
  constexpr double kAlwaysCheap = 1e5;
  constexpr double kMostInOneGo = 2e8;  // A second or two: an enumeration cannot be saved half done.
  if (scenario.traffic->from_log) return false;
  const ExactCost cost = exact_cost(scenario, allocation);
  const double packets = budget.likely_frames(*scenario.traffic) * scenario.traffic->mean_active;
  return cost.why_not_applicable.empty() && cost.subsets <= std::clamp(packets, kAlwaysCheap, kMostInOneGo);
}

}  // namespace gfra::core
