#include "host/statistics/intervals.hpp"

#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "host/statistics/quantiles.hpp"

namespace gfra::core {
namespace {

double real(u64 count) { return static_cast<double>(count); }

/// n * sum(xy) - sum(x) * sum(y), over n. Worked in integers, since the two terms may all but cancel.
double centred(u64 frames, u64 xy, u64 x, u64 y) {
  __extension__ using Wide = __int128;
  return static_cast<double>(Wide{frames} * xy - Wide{x} * y) / real(frames);
}

/// The packets in the frame of a typical packet, and at least the two of a collision.
double typical_frame(const Tally& tally) {
  return std::max(2.0, real(tally.moments.active_active) / std::max(real(tally.total().active), 1.0));
}

/// The size-biased mean of the clumps seen, starting from one that takes a whole frame.
double clump_size(double total, double squares, double frame) {
  return (squares + frame * frame) / (total + frame);
}

}  // namespace

Estimate clamped(Estimate estimate, double least, double most) {
  return {std::clamp(estimate.mean, least, most), std::clamp(estimate.low, least, most),
          std::clamp(estimate.high, least, most)};
}

Estimate difference(Estimate own, Estimate other) {
  const double mean = own.mean - other.mean;
  return {mean, mean - std::hypot(own.mean - own.low, other.high - other.mean),
          mean + std::hypot(own.high - own.mean, other.mean - other.low)};
}

Estimate count_interval(ClumpedCount count) {
  const auto quantile = [](double mean, double variance, double level) {
    return mean <= 0 ? 0 : gamma_quantile(mean * mean / variance, level) * variance / mean;
  };
  return {count.total, quantile(count.total, count.variance + 1, kTail),
          quantile(count.total + count.clump, count.variance + count.clump * count.clump, 1 - kTail)};
}

Delivery estimate_delivery(const Tally& tally, const KnownTraffic& traffic) {
  const double mean_active = traffic.mean_active;
  constexpr u64 kFewestToRegress = 100;
  const Counts total = tally.total();
  if (total.active == 0 || total.frames < 2) {
    const Estimate share{total.active == 0 ? 0 : real(total.decoded) / real(total.active), 0, 1};
    return {share, one_minus(share), 0, 0.25, 1};
  }
  const Moments& sums = tally.moments;
  const u64 lost = total.active - total.decoded;
  const double expected = real(total.frames) * mean_active;
  const double aa = centred(total.frames, sums.active_active, total.active, total.active);
  const double al = centred(total.frames, sums.active_lost, total.active, lost);
  const double ll = centred(total.frames, sums.lost_lost, lost, lost);

  // With little data the fitted slope is noisy, and the plain ratio of lost to active is the safer one.
  const bool regress = aa > 0 && std::min(total.frames, total.active) >= kFewestToRegress;
  const double slope = regress ? al / aa : real(lost) / real(total.active);
  const double corrected = std::clamp(real(lost) - slope * (real(total.active) - expected), 0.0, expected);
  const double freedom = real(total.frames - 1);
  const double widening = std::pow(student_95(freedom) / student_95(1e9), 2) * real(total.frames) / freedom;
  const double scale = regress ? 1 : expected / real(total.active);
  const double variance = std::max(ll - 2 * slope * al + slope * slope * aa, 0.0) * widening * scale * scale;

  // The rarer outcome is the one whose count is skewed.
  const bool losses_rarer = lost <= total.decoded;
  const u64 decoded_squares = sums.active_active - 2 * sums.active_lost + sums.lost_lost;
  const double seen = real(losses_rarer ? lost : total.decoded);
  const double squares = real(losses_rarer ? sums.lost_lost : decoded_squares);
  const double clump =
      clump_size(seen, std::min(squares, std::max(variance, seen)), typical_frame(tally)) * scale;
  const Estimate rare = scaled(
      count_interval({losses_rarer ? corrected : expected - corrected, variance, clump}), 1 / expected);
  Estimate share = losses_rarer ? one_minus(rare) : rare;
  const Estimate loss = losses_rarer ? rare : one_minus(rare);
  // The slope has charged each missing burst for its packets. It may really lose its whole frame, or nothing.
  const double worse = burst_allowance(traffic, real(total.frames),
                                       [&](double packets) { return (1 - slope) * packets + mean_active; });
  const double better =
      burst_allowance(traffic, real(total.frames), [&](double packets) { return slope * packets; });
  share = {share.mean, share.low - worse, share.high + better};
  const double plain_variance = std::max(aa - 2 * al + ll, 0.0);
  return {clamped(share, 0, 1), clamped({loss.mean, loss.low - better, loss.high + worse}, 0, 1), slope,
          variance / (expected * expected), (plain_variance + 1) / (variance + 1)};
}

PairedGain estimate_gain(const Tally& tally, const Tally& reference, const KnownTraffic& traffic) {
  const double mean_active = traffic.mean_active;
  const Delivery own = estimate_delivery(tally, traffic);
  const Delivery other = estimate_delivery(reference, traffic);
  const double mean = own.share.mean - other.share.mean;
  std::vector<double> differences;
  std::vector<double> frames;
  for (u32 batch = 0; batch < kBatches; ++batch) {
    const Counts& a = tally.batches[batch];
    if (a.frames == 0) continue;
    differences.push_back(real(a.decoded) - real(reference.batches[batch].decoded) +
                          (own.loss_per_packet - other.loss_per_packet) * real(a.active));
    frames.push_back(real(a.frames));
  }
  // Two allocations that never differed in these frames may yet differ in a rare one.
  const double unseen =
      count_interval({0, 0, typical_frame(tally)}).high / (real(tally.total().frames) * mean_active);
  const double spread = half_width(ratio_interval(differences, frames)) / mean_active;
  const double bursts = burst_allowance(traffic, real(tally.total().frames), [&](double packets) {
    return (1 + std::abs(own.loss_per_packet - other.loss_per_packet)) * packets + mean_active;
  });
  const double half = std::min(std::hypot(spread, unseen) + bursts, 2.0);
  const double apart = std::hypot(half_width(own.share), half_width(other.share));
  return {clamped({mean, mean - half, mean + half}, -1, 1), apart * apart / (half * half)};
}

Estimate binomial_interval(u64 successes, u64 trials, double tail) {
  if (trials == 0) return {0, 0, 1};
  const double yes = real(successes);
  const double no = real(trials - successes);
  return {yes / real(trials), yes == 0 ? 0 : beta_quantile(yes, no + 1, tail),
          no == 0 ? 1 : beta_quantile(yes + 1, no, 1 - tail)};
}

Estimate ratio_interval(std::span<const double> values, std::span<const double> weights) {
  const double weight = std::accumulate(weights.begin(), weights.end(), 0.0);
  const double mean = weight == 0 ? 0 : std::accumulate(values.begin(), values.end(), 0.0) / weight;
  const auto count =
      static_cast<double>(std::ranges::count_if(weights, [](double each) { return each > 0; }));
  if (count < 2)
    return {mean, -std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};
  double squares = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    // The jackknife's residual, which does not let one heavy block hide its own error.
    const double residual = (values[i] - mean * weights[i]) / (weight - weights[i]);
    squares += residual * residual;
  }
  const double half = student_95(count - 1) * std::sqrt(squares * (count - 1) / count);
  return {mean, mean - half, mean + half};
}

Estimate mean_over_draws(std::span<const Estimate> all_draws, bool shared_error) {
  std::vector<Estimate> draws(all_draws.begin(), all_draws.end());
  std::erase_if(draws, [](Estimate draw) { return std::isnan(draw.mean); });
  if (draws.size() <= 1) return draws.empty() ? all_draws.front() : draws.front();
  std::vector<double> means;
  double below = 0;
  double above = 0;
  for (const Estimate& draw : draws) {
    means.push_back(draw.mean);
    below += std::pow(draw.mean - draw.low, 2);
    above += std::pow(draw.high - draw.mean, 2);
  }
  const bool alike = std::ranges::count(means, means.front()) == std::ssize(means);
  const Estimate between =
      alike ? exactly(means.front()) : ratio_interval(means, std::vector<double>(means.size(), 1));
  const auto count = static_cast<double>(draws.size());
  const double spread = half_width(between);
  const auto reach = [&](double squares) {
    return shared_error ? std::hypot(spread, std::sqrt(squares / count))
                        : std::max(spread, std::sqrt(squares) / count);
  };
  return {between.mean, between.mean - reach(below), between.mean + reach(above)};
}

}  // namespace gfra::core
