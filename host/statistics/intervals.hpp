// From integer tallies to 95% intervals. docs/statistics.md gives the reasons.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "gfra/estimate.hpp"
#include "host/statistics/bursts.hpp"
#include "kernels/model/tally.hpp"

namespace gfra::core {

inline constexpr double kTail = 0.025;

inline Estimate exactly(double value) { return {value, value, value}; }
inline Estimate scaled(Estimate estimate, double factor) {
  return {estimate.mean * factor, estimate.low * factor, estimate.high * factor};
}
/// However small the share, an interval keeps some width: one that has none reads as exact.
inline Estimate one_minus(Estimate share) {
  const bool collapses = share.low < share.high && 1 - share.high == 1 - share.low;
  return {1 - share.mean, collapses ? std::nextafter(1 - share.high, 0.0) : 1 - share.high, 1 - share.low};
}
inline double half_width(Estimate estimate) {
  return std::max(estimate.mean - estimate.low, estimate.high - estimate.mean);
}
inline Estimate covering_both(Estimate a, Estimate b) {
  return {a.mean, std::min(a.low, b.low), std::max(a.high, b.high)};
}
/// Of two independent estimates.
Estimate difference(Estimate own, Estimate other);
Estimate clamped(Estimate estimate, double least, double most);

/// A count that arrives in clumps: its total, the total's variance, and the size of a typical clump.
struct ClumpedCount {
  double total;
  double variance;
  double clump;
};

/// Fay and Feuer's gamma interval. It is the normal one for large counts, and has width even at zero.
Estimate count_interval(ClumpedCount count);

/// The share of packets delivered, from independent frames whose mean number of packets is known.
struct Delivery {
  Estimate share;
  Estimate loss;               ///< One less the share, with its digits kept when it is small.
  double loss_per_packet = 0;  ///< The control variate's slope: lost packets per extra active one.
  double variance = 0;         ///< Of `share.mean`.
  /// The factor by which the plain mean of decoded packets needs more frames.
  double control_variate_saving = 1;
};
Delivery estimate_delivery(const Tally& tally, const KnownTraffic& traffic);

struct PairedGain {
  Estimate gain;
  std::optional<double> pairing_saving =
      {};  ///< The factor by which independent runs would need more frames.
};
/// The share that `tally` delivers less the share that `reference` does, on the same frames.
PairedGain estimate_gain(const Tally& tally, const Tally& reference, const KnownTraffic& traffic);

/// Clopper and Pearson's interval, which misses on each side with at most the chance `tail`.
Estimate binomial_interval(u64 successes, u64 trials, double tail = kTail);

/// sum(values) / sum(weights), from independent pairs, with Student's t.
Estimate ratio_interval(std::span<const double> values, std::span<const double> weights);

/// The mean over channel draws: wide enough for the spread between them, and for the noise within them.
/// If they all have a `shared_error`, that noise does not average out: they replay one log, or may all
/// have missed a rare burst. A draw with no estimate is left out.
Estimate mean_over_draws(std::span<const Estimate> all_draws, bool shared_error);

}  // namespace gfra::core
