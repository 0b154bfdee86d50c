#include "host/estimators/figures.hpp"

#include <algorithm>
#include <utility>

namespace gfra::core {
namespace {

/// If any draw is bistable, `congested` is the mean of what each comes to from full buffers.
void add_retries_over_draws(std::span<const Figures> draws, bool shared_error, Figures& mean) {
  std::size_t longest = 0;
  std::vector<Figures> from_full;
  for (const Figures& draw : draws) {
    longest = std::max(longest, draw.delay_distribution.size());
    mean.unsettled = std::max(mean.unsettled, draw.unsettled);
  }
  for (std::size_t frames = 1; frames <= longest; ++frames) {
    std::vector<Estimate> shares;
    for (const Figures& draw : draws) shares.push_back(draw.delivered_within(frames));
    mean.delay_distribution.push_back(clamped(mean_over_draws(shares, shared_error), 0, 1));
  }
  if (std::ranges::none_of(draws, [](const Figures& draw) { return draw.congested != nullptr; })) return;
  for (const Figures& draw : draws) from_full.push_back(draw.congested ? *draw.congested : draw);
  mean.congested = std::make_shared<const Figures>(mean_over_draws(from_full, shared_error));
}

/// The loss of a draw is skewed, and its few large values make much of its mean. Draws that have missed those
/// have too low a mean and too small a spread, both at once. So Student's interval is stretched upwards, and
/// the more so the fewer and the more scattered the draws are. It also allows for the outages that they have
/// missed.
Estimate with_skew(std::span<const Figures> draws, Estimate loss) {
  constexpr double kCaution = 1.06;  // A few draws of a lumpy loss may agree by chance.
  constexpr double kSkew = 1.5;
  constexpr double kCautionOverOutage = 1.4;
  const auto count = static_cast<double>(draws.size());
  double variance = 0;
  double outage = 0;
  double worst = 0;
  for (const Figures& draw : draws) {
    worst = std::fmax(worst, draw.packet_loss.mean);
    variance +=
        std::isnan(draw.packet_loss.mean) ? 0 : std::pow(draw.packet_loss.mean - loss.mean, 2) / (count - 1);
    outage += draw.unseen_outage.value_or(0) / count;
  }
  // Where the draws show nothing of their spread, all that is known is how seldom one may differ.
  const double other_draws = binomial_interval(0, draws.size()).high;
  const bool show_nothing = loss.mean == 0 || (count <= 3 && std::sqrt(variance) < 1e-9 * loss.mean);
  loss = {loss.mean, loss.mean - kCaution * (loss.mean - loss.low),
          loss.mean + kCaution * (loss.high - loss.mean)};
  const double reach = loss.high - loss.mean;
  const double stretched = show_nothing ? 1
                                        : reach * (1 + kSkew * std::pow(std::sqrt(variance) / loss.mean, 3) *
                                                           std::pow(std::min(8 / count, 1.0), 2));
  // Many draws have shown about how bad one gets.
  const double unseen_loss = std::min(1 - loss.mean, count > 8 && !show_nothing ? 2 * worst : 1);
  const double above = std::hypot(std::max(reach, std::min(stretched, unseen_loss * other_draws)),
                                  kCautionOverOutage * std::max(outage, 0.0));
  return clamped({loss.mean, show_nothing ? std::min(loss.low, loss.mean * (1 - other_draws)) : loss.low,
                  loss.mean + above},
                 0, 1);
}

/// The shares that are delivered are widened as the loss is.
void allow_for_skew(std::span<const Figures> draws, Figures& mean) {
  if (draws.size() == 1 || !draws.front().unseen_outage || std::isnan(mean.packet_loss.mean)) return;
  const Estimate before = std::exchange(mean.packet_loss, with_skew(draws, mean.packet_loss));
  const auto widen = [&](Estimate& figure, double at_no_loss) {
    figure.low = std::max(figure.low - (mean.packet_loss.high - before.high) * at_no_loss, 0.0);
    figure.high += (before.low - mean.packet_loss.low) * at_no_loss;
  };
  const double delivered = mean.normalized_throughput.mean;
  widen(mean.throughput, delivered > 0 ? mean.throughput.mean / delivered : 0);
  widen(mean.slot_throughput, mean.load_per_slot);
  widen(mean.normalized_throughput, 1);
  for (std::optional<Estimate>* share : {&mean.weighted_throughput, &mean.worst_device}) {
    if (!*share) continue;
    widen(**share, 1);
    *share = clamped(**share, 0, 1);
  }
}

}  // namespace

Figures mean_over_draws(std::span<const Figures> draws, bool shared_error) {
  const auto mean_of = [&](Estimate Figures::*figure, double most) {
    std::vector<Estimate> estimates;
    for (const Figures& draw : draws) estimates.push_back(draw.*figure);
    return clamped(mean_over_draws(estimates, shared_error), 0, most);
  };
  Figures mean{mean_of(&Figures::throughput, HUGE_VAL),
               mean_of(&Figures::normalized_throughput, 1),
               mean_of(&Figures::average_power, HUGE_VAL),
               mean_of(&Figures::packet_loss, 1),
               draws.front().load_per_slot,
               mean_of(&Figures::slot_throughput, HUGE_VAL),
               draws.front().has_power};
  for (const OptionalFigure& figure : kOptionalFigures) {
    std::vector<Estimate> estimates;
    for (const Figures& draw : draws) {
      if (const std::optional<Estimate>& estimate = draw.*figure.estimate) estimates.push_back(*estimate);
    }
    if (estimates.size() != draws.size()) continue;
    // The worst device's interval allows for a bias, which draws do not average away.
    const Estimate over_draws =
        mean_over_draws(estimates, shared_error || figure.estimate == &Figures::worst_device);
    mean.*figure.estimate = clamped(over_draws, figure.least, figure.most);
  }
  for (const Figures& draw : draws) {
    mean.out_of_range += draw.out_of_range / static_cast<double>(draws.size());
    mean.sampling = std::max(mean.sampling, draw.sampling);
    mean.equivalent_frames += draw.equivalent_frames;
  }
  allow_for_skew(draws, mean);
  add_retries_over_draws(draws, shared_error, mean);
  return mean;
}

}  // namespace gfra::core
