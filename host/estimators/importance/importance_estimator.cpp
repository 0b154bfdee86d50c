// The packet loss from steered frames.

#include <fmt/format.h>

#include "host/estimators/importance/tuning.hpp"
#include "host/statistics/quantiles.hpp"

namespace gfra::core {
namespace {

class ImportanceEstimator : public Estimator {
 public:
  ImportanceEstimator(const Scenario& scenario, const Allocation& allocation, const WeightedLosses& weights)
      : Estimator(scenario, allocation), weights_(weights) {}

  [[nodiscard]] Figures figures(const Tally& tally) const override {
    const Delivery delivered = delivery(tally);
    Figures figures = known.figures(delivered.share, delivered.loss);
    figures.sampling = Sampling::importance;
    const double error = half_width(delivered.loss) / kNormal95;
    figures.equivalent_frames =
        std::round(weights_.plain_variance(delivered.loss.mean, known.mean_active) / (error * error));
    return figures;
  }
  [[nodiscard]] std::string summary(const Tally& tally, const std::string& where) const override {
    return fmt::format("{} steered frames on {}, as good as {:.2g} plain ones", tally.total().frames, where,
                       figures(tally).equivalent_frames);
  }
  [[nodiscard]] Sampling sampling() const override { return Sampling::importance; }
  [[nodiscard]] double frames_id() const override { return weights_.unit; }

  /// Its interval allows for one more frame as heavy as any that is known.
  [[nodiscard]] Delivery delivery(const Tally& tally) const override {
    const auto frames = static_cast<double>(std::max<u64>(tally.total().frames, 1));
    const double sum = tally.scores.value();
    const double squares = tally.squared_scores.value();
    const double variance = std::max(squares - sum * sum / frames, 0.0);
    const double heaviest = std::max(weights_.heaviest / weights_.unit, sum > 0 ? squares / sum : 0);
    const double scale = weights_.unit / frames;
    const Estimate loss = clamped(scaled(count_interval({sum, variance, heaviest}), scale), 0, 1);
    return {one_minus(loss), loss, 0, variance * scale * scale};
  }

  /// A run that stopped as soon as it looked precise could miss a minor cause, whose frames are rare and
  /// heavy.
  [[nodiscard]] double least_shortfall(const Tally& tally) const override {
    constexpr double kFewestFrames = 1 << 17;
    constexpr double kFewestEffectiveFrames = 100;  // As many equal scores would say as much.
    const double sum = tally.scores.value();
    const double effective_frames = sum > 0 ? sum * sum / tally.squared_scores.value() : 0;
    return std::max(std::sqrt(kFewestFrames / static_cast<double>(tally.total().frames)),
                    std::sqrt(kFewestEffectiveFrames / effective_frames));
  }

 private:
  WeightedLosses weights_;
};

}  // namespace

std::shared_ptr<const Estimator> importance_estimator(const Scenario& scenario, const Allocation& allocation,
                                                      const WeightedLosses& weights) {
  return std::make_shared<ImportanceEstimator>(scenario, allocation, weights);
}

}  // namespace gfra::core
