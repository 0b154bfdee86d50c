#include "host/statistics/weighted.hpp"

#include <algorithm>

namespace gfra::core {

Delivery estimate_delivery(const Tally& tally, const WeightedLosses& weights) {
  const auto frames = static_cast<double>(std::max<u64>(tally.total().frames, 1));
  const double sum = tally.scores.value();
  const double squares = tally.squared_scores.value();
  const double variance = std::max(squares - sum * sum / frames, 0.0);
  const double heaviest = std::max(weights.heaviest / weights.unit, sum > 0 ? squares / sum : 0);
  const double scale = weights.unit / frames;
  const Estimate loss = clamped(scaled(count_interval({sum, variance, heaviest}), scale), 0, 1);
  return {one_minus(loss), loss, 0, variance * scale * scale};
}

double effective_frames(const Tally& tally) {
  const double sum = tally.scores.value();
  return sum > 0 ? sum * sum / tally.squared_scores.value() : 0;
}

}  // namespace gfra::core
