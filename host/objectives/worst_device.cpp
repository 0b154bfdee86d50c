// The least share that any device delivers, of those that are in range.

#include "host/objectives/objective.hpp"
#include "host/statistics/quantiles.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

struct Success {
  double share;
  double packets;

  /// Wilson's bound, which is near the interval's and much quicker.
  [[nodiscard]] double rough_bound(double deviations) const {
    const double spread = deviations * deviations / std::max(packets, 1e-9);
    return (share + spread / 2 +
            std::copysign(std::sqrt(spread * (share * (1 - share) + spread / 4)), deviations)) /
           (1 + spread);
  }
};

/// Whichever device is really the worst, its own lower bound holds, and the least of all is no higher. But
/// any device may be unlucky, so the upper bounds must all hold at once.
Estimate bounds_on_worst(std::span<const Success> devices) {
  const auto least_bound = [&](double tail, double side) {
    const double deviations = -side * normal_quantile(tail);
    const Success least =
        std::ranges::min(devices, {}, [&](Success device) { return device.rough_bound(deviations); });
    return success_interval(least.share, least.packets, tail);
  };
  return {0, least_bound(kTail, -1).low, least_bound(kTail / static_cast<double>(devices.size()), 1).high};
}

/// Not one that did not send, nor one that is out of range.
bool counts(const Evaluation& evaluation, u32 device) {
  return !std::isnan(evaluation.device_shares[device]) &&
         !std::ranges::binary_search(evaluation.out_of_range, device);
}

/// Of the soft minimum: a device that delivers 0.04 less than another costs e times as much.
constexpr double kSharpness = 25;

class WorstDeviceObjective : public Objective {
 public:
  WorstDeviceObjective() : Objective({.tells_devices_apart = true, .is_sum = false}) {}

  /// The least of many noisy shares is too low, so a typical worst device should be known to about 0.002.
  [[nodiscard]] std::optional<u64> default_frames(const Traffic& traffic) const override {
    constexpr double kPacketsOfEach = 2e5;
    constexpr double kMostPackets = 5e8;
    const u64 usual = Budget().first_look(traffic);
    const double wanted =
        std::min(kPacketsOfEach / traffic.least_probability(), kMostPackets / (traffic.mean_active + 1));
    return std::max<u64>(static_cast<u64>(wanted) / usual, 1) * usual;
  }

  void add_figure(const Scenario& scenario, Evaluation& evaluation) const override {
    evaluation.out_of_range = devices_out_of_range(scenario);
    evaluation.figures.out_of_range = static_cast<double>(evaluation.out_of_range.size());
    std::vector<Success> in_range;
    double least = HUGE_VAL;
    for (u32 device = 0; device < scenario.devices(); ++device) {
      if (scenario.traffic->probabilities[device] == 0 ||
          std::ranges::binary_search(evaluation.out_of_range, device))
        continue;
      const double share = evaluation.device_shares[device];
      in_range.push_back(
          {std::isnan(share) ? 0 : share, evaluation.exact() ? 1 : evaluation.device_packets[device]});
      if (in_range.back().packets > 0) least = std::min(least, share);
    }
    if (in_range.empty()) return;
    const Estimate seen = exactly(std::isinf(least) ? in_range.front().share : least);
    evaluation.figures.worst_device =
        evaluation.exact() ? seen : covering_both(seen, bounds_on_worst(in_range));
  }

  [[nodiscard]] Estimate value(const Figures& figures) const override {
    return figures.worst_device.value_or(Estimate());
  }

  /// Their sum is a soft minimum, since the least of noisy shares would mostly be luck.
  [[nodiscard]] std::vector<double> device_costs(const Scenario&,
                                                 const Evaluation& evaluation) const override {
    std::vector<double> costs(evaluation.device_shares.size());
    for (u32 device = 0; device < costs.size(); ++device)
      costs[device] =
          counts(evaluation, device) ? portable_exp(-kSharpness * evaluation.device_shares[device]) : 0;
    return costs;
  }

  [[nodiscard]] bool clearly_better(const Scenario& scenario, const Evaluation& challenger,
                                    const Evaluation& holder) const override {
    return merit(scenario, challenger) > merit(scenario, holder);
  }

  /// Each device counts alike, however often it sends. But one that is seen far less often than most gives
  /// too few samples to bear more weight.
  [[nodiscard]] std::vector<double> packet_weights(const Scenario& scenario, std::span<const double> activity,
                                                   double mean_active) const override {
    const double rarest = mean_active / scenario.devices() / 30;
    std::vector<double> weights(scenario.devices());
    std::ranges::transform(activity, weights.begin(),
                           [&](double share) { return 1 / std::max(share, rarest); });
    for (const u32 device : devices_out_of_range(scenario)) weights[device] = 0;
    return weights;
  }

  /// A success counts for more the nearer that its device is to being the worst.
  [[nodiscard]] std::vector<double> marginal_weights(const Evaluation& evaluation) const override {
    constexpr double kFlattening = 0.35;  // Against the costs, since a move takes its weights as fixed.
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
    std::vector<double> weights(shares.size(), 1);
    for (u32 device = 0; device < shares.size() && count > 0; ++device) {
      const double lead = (counts(evaluation, device) ? shares[device] : sum / count) - worst;
      weights[device] = portable_exp(-kFlattening * kSharpness * lead);
    }
    return weights;
  }
};

}  // namespace

const Objective& worst_device_objective() {
  static const WorstDeviceObjective kObjective;
  return kObjective;
}

}  // namespace gfra::core
