#include "host/estimators/figures.hpp"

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
  add_retries_over_draws(draws, shared_error, mean);
  return mean;
}

}  // namespace gfra::core
