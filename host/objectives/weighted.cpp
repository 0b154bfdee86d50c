// The share of packets that is delivered, where each counts by its device's weight.

#include <functional>

#include "host/objectives/objective.hpp"

namespace gfra::core {
namespace {

/// A device that has no share sent nothing, and is left out.
double weighted_share(const Scenario& scenario, std::span<const double> shares) {
  double sent = 0;
  double decoded = 0;
  for (u32 device = 0; device < shares.size(); ++device) {
    if (std::isnan(shares[device])) continue;
    const double packets = scenario.objective.weights[device] * scenario.traffic->probabilities[device];
    sent += packets;
    decoded += packets * shares[device];
  }
  return sent > 0 ? decoded / sent : 0;
}

/// The share of the weight that lies in packets too rare for so many frames to have had their due of them. To
/// the figure, such a packet is a burst of as many as its weight.
double share_of_rare_packets(const Scenario& scenario, u64 frames) {
  std::vector<BurstKind> packets;
  double load = 0;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    packets.push_back({scenario.traffic->probabilities[device], scenario.objective.weights[device]});
    load += packets.back().rate * packets.back().packets;
  }
  return load > 0
             ? burst_allowance(KnownTraffic::of(load, packets), static_cast<double>(frames), std::identity())
             : 0;
}

class WeightedObjective : public Objective {
 public:
  WeightedObjective() : Objective({.tells_devices_apart = true}) {}

  [[nodiscard]] std::span<const double> batch_weights(const Scenario& scenario) const override {
    return scenario.objective.weights;
  }

  /// The batches may all agree, or all replay one log. So the interval is never narrower than for so many
  /// independent packets, nor on a log or with no batches than that of the plain throughput.
  void add_figure(const Scenario& scenario, Evaluation& evaluation) const override {
    if (evaluation.figures.weighted_throughput) return;  // Steered frames give it themselves.
    const std::vector<double>& weights = scenario.objective.weights;
    const std::optional<WeightedBatches>& batches = evaluation.weighted;
    Estimate& figure = evaluation.figures.weighted_throughput.emplace(
        batches ? ratio_interval(batches->decoded, batches->sent)
                : exactly(weighted_share(scenario, evaluation.device_shares)));
    if (evaluation.exact()) return;
    double sum = 0;
    double squares = 0;
    double packets = 0;
    double due = 0;
    double due_squares = 0;
    for (u32 device = 0; device < weights.size(); ++device) {
      sum += weights[device] * evaluation.device_packets[device];
      squares += weights[device] * weights[device] * evaluation.device_packets[device];
      packets += evaluation.device_packets[device];
      const double due_packets =
          scenario.traffic->probabilities[device] * static_cast<double>(evaluation.frames());
      due += weights[device] * due_packets;
      due_squares += weights[device] * weights[device] * due_packets;
    }
    // So many equal packets would say as much. A heavy device that seldom sends may not have shown itself.
    const double as_seen = squares > 0 ? std::round(sum * sum / squares) : 0;
    const double as_due = due_squares > 0 ? std::round(due * due / due_squares) : 0;
    const double effective_packets = as_seen > 2 * as_due ? as_due : as_seen;
    const double rare = share_of_rare_packets(scenario, evaluation.frames());
    if (batches)
      std::tie(evaluation.weighted->effective_packets, evaluation.weighted->rare_share) =
          std::pair(effective_packets, rare);
    figure = {figure.mean, figure.low - rare, figure.high + rare};
    const double as_plain = scenario.traffic->from_log || !batches
                                ? half_width(evaluation.figures.normalized_throughput) *
                                      std::sqrt(packets / std::max(effective_packets, 1.0))
                                : 0;
    figure = clamped(covering_both(covering_both(figure, success_interval(figure.mean, effective_packets)),
                                   {0, figure.mean - as_plain, figure.mean + as_plain}),
                     0, 1);
  }

  [[nodiscard]] Estimate value(const Figures& figures) const override {
    return figures.weighted_throughput.value_or(Estimate());
  }

  [[nodiscard]] PairedGain gain(const Evaluation& own, const Evaluation& reference) const override {
    const PairedGain apart = Objective::gain(own, reference);
    if (!own.weighted || !reference.weighted || !own.is_paired_with(reference) || own.has_shared_error() ||
        std::ranges::min(own.weighted->sent) <= 0)
      return apart;
    std::array<double, kBatches> gains{};
    std::ranges::transform(own.weighted->decoded, reference.weighted->decoded, gains.begin(), std::minus());
    const u64 chances_to_differ = std::min(own.frames(), static_cast<u64>(own.weighted->effective_packets));
    const double unseen = binomial_interval(0, chances_to_differ).high;
    const double half =
        std::hypot(half_width(ratio_interval(gains, own.weighted->sent)), unseen) + own.weighted->rare_share;
    return {{apart.gain.mean, apart.gain.mean - half, apart.gain.mean + half}};
  }

  [[nodiscard]] double merit(const Scenario&, const Evaluation& evaluation) const override {
    return value(evaluation.figures).mean;
  }
};

}  // namespace

const Objective& weighted_objective() {
  static const WeightedObjective kObjective;
  return kObjective;
}

}  // namespace gfra::core
