// The packet loss from steered frames.

#include <fmt/format.h>

#include "host/estimators/importance/tuning.hpp"
#include "host/statistics/quantiles.hpp"

namespace gfra::core {
namespace {

/// A ScoreSum of so many frames, as an estimate.
struct WeightedMean {
  WeightedMean(const ScoreSum& scores, ScoreScale scale, const Tally& tally)
      : frames(static_cast<double>(std::max<u64>(tally.total().frames, 1))),
        sum(scores.sum.value()),
        squares(scores.squares.value()),
        variance(std::max(squares - sum * sum / frames, 0.0)),
        heaviest(std::max(scale.heaviest / scale.unit, static_cast<double>(scores.heaviest))),
        unit(scale.unit / frames) {}

  /// It allows for one more frame as heavy as any that is known.
  [[nodiscard]] Estimate interval() const {
    return clamped(scaled(count_interval({sum, variance, heaviest}), unit), 0, 1);
  }
  /// As many equal scores would say as much.
  [[nodiscard]] double effective_frames() const { return sum > 0 ? sum * sum / squares : 0; }

  double frames;
  double sum;  ///< In the tally's units, as are the next three.
  double squares;
  double variance;
  double heaviest;
  double unit;
};

class ImportanceEstimator : public Estimator {
 public:
  ImportanceEstimator(const Scenario& scenario, const Allocation& allocation, const WeightedLosses& weights)
      : Estimator(scenario, allocation),
        weights_(weights),
        has_weights_(!scenario.objective.weights.empty()) {}

  [[nodiscard]] Figures figures(const Tally& tally) const override {
    const double doubt = disagreement(tally);
    const auto widened = [doubt](Estimate loss) {
      return clamped({loss.mean, loss.low / doubt, loss.high * doubt}, 0, 1);
    };
    const Estimate loss = widened(mean_of(kLossScore, tally).interval());
    Figures figures = known.figures(one_minus(loss), loss);
    figures.sampling = Sampling::importance;
    const double error = half_width(loss) / kNormal95;
    figures.equivalent_frames =
        std::round(weights_.plain_variance(loss.mean, known.mean_active) / (error * error));
    if (weights_.counts_devices && has_weights_)
      figures.weighted_throughput = one_minus(widened(mean_of(kValuedScore, tally).interval()));
    return figures;
  }
  [[nodiscard]] std::string summary(const Tally& tally, const std::string& where) const override {
    return fmt::format("{} steered frames on {}, as good as {:.2g} plain ones", tally.total().frames, where,
                       figures(tally).equivalent_frames);
  }
  [[nodiscard]] Sampling sampling() const override { return Sampling::importance; }
  /// Up to 1.2.0 it was above zero, so those tallies are never taken up.
  [[nodiscard]] double frames_id() const override { return -weights_.loss.unit; }

  [[nodiscard]] Delivery delivery(const Tally& tally) const override {
    const WeightedMean mean = mean_of(kLossScore, tally);
    const Estimate loss = mean.interval();
    return {one_minus(loss), loss, 0, mean.variance * mean.unit * mean.unit};
  }

  /// Any device may be the next to lose a packet in a heavy frame. It counts as having sent as many packets
  /// as give a plain interval that reaches as high.
  [[nodiscard]] DeviceShare device_share(const Tally& tally, const Plan& plan, KernelDevice device,
                                         double chance) const override {
    if (chance == 0 || !tally.device_scores.has(device)) return {};
    const double value = plan.proposal().values[device.index];
    const double heaviest_weight =
        std::min(weights_.loss.heaviest, value > 0 ? weights_.valued.heaviest / value : HUGE_VAL);
    const WeightedMean own(tally.device_scores[device], {weights_.loss.unit, heaviest_weight}, tally);
    const double unit = own.unit * known.mean_active / chance;
    const double packets = (own.sum + own.heaviest) / (own.variance + own.heaviest * own.heaviest) / unit;
    return {1 - std::min(own.sum * unit, 1.0), std::ceil(packets)};
  }

  /// A run that stopped as soon as it looked precise could miss a minor cause, whose frames are rare and
  /// heavy.
  [[nodiscard]] double least_shortfall(const Tally& tally) const override {
    constexpr double kFewestFrames = 1 << 17;
    constexpr double kFewestEffectiveFrames = 100;
    constexpr double kEffectiveFramesOfDevices = 1600;  // They give 5%.
    const double valued = mean_of(kValuedScore, tally).effective_frames();
    return std::sqrt(std::max({kFewestFrames / static_cast<double>(tally.total().frames),
                               kFewestEffectiveFrames / mean_of(kLossScore, tally).effective_frames(),
                               valued > 0 ? kEffectiveFramesOfDevices / valued : 0}));
  }

  void warn_of_doubts(const Tally& tally, const std::string& subject, Monitor& monitor) const override {
    constexpr double kDecisive = 0.1;
    if (const double doubt = disagreement(tally); doubt > 1)
      monitor.warn_once(
          "parts disagree", subject,
          fmt::format(
              "{}: the blind and the tuned parts of importance sampling disagree by a factor of {:.2g}, so "
              "the interval is widened by that; check the loss with plain frames if you can",
              subject, doubt));
    for (const ScoreSum& scores :
         std::span(tally.scores).first(std::min<std::size_t>(tally.scores.size(), kValuedScore + 1))) {
      if (const double share = static_cast<double>(scores.heaviest) / std::max(scores.sum.value(), 1.0);
          share > kDecisive)
        monitor.warn_once(
            "one frame decides", subject,
            fmt::format(
                "{}: one steered frame gives {:.0f}% of the loss, so there may be more of its kind than "
                "the interval allows for; use more frames, or try another seed",
                subject, 100 * share));
    }
  }

 private:
  [[nodiscard]] WeightedMean mean_of(ScoreKind kind, const Tally& tally) const {
    return {kind < tally.scores.size() ? tally.scores[kind] : ScoreSum(),
            kind == kValuedScore ? weights_.valued : weights_.loss, tally};
  }

  /// What the blind part explains is estimated twice: by its own frames, and by all of them. This is the
  /// ratio of the two, where chance cannot account for it, and otherwise 1.
  [[nodiscard]] double disagreement(const Tally& tally) const {
    constexpr double kSure = 4.5;
    const WeightedMean drawn = mean_of(kDrawnBlind, tally);
    const double explained = mean_of(kExplainedBlind, tally).sum;
    const double noise =
        std::sqrt(mean_of(kBlindGap, tally).squares + drawn.heaviest * std::max(drawn.sum, explained));
    if (std::abs(drawn.sum - explained) <= kSure * noise) return 1;
    return std::max(drawn.sum, explained) / std::max(std::min(drawn.sum, explained), drawn.heaviest);
  }

  WeightedLosses weights_;
  bool has_weights_;
};

}  // namespace

std::shared_ptr<const Estimator> importance_estimator(const Scenario& scenario, const Allocation& allocation,
                                                      const WeightedLosses& weights) {
  return std::make_shared<ImportanceEstimator>(scenario, allocation, weights);
}

}  // namespace gfra::core
