#include "host/estimators/figures.hpp"

#include <cmath>
#include <numeric>

#include "host/tables/tables.hpp"
#include "host/statistics/quantiles.hpp"

namespace gfra::core {
namespace {

/// A log's packets in each block that has been reached, and how many of them get through on average.
struct Blocks {
  std::vector<double> frames;
  std::vector<double> packets;
  std::vector<double> delivered;
  std::vector<double> power;

  Blocks(const KnownQuantities& known, const Tally& tally) {
    for (u32 block = 0; block < known.blocks; ++block) {
      const Counts& counts = tally.batches[block];
      if (counts.active == 0 && known.block_packets[block] > 0) continue;
      frames.push_back(known.block_frames[block]);
      packets.push_back(known.block_packets[block]);
      power.push_back(known.block_power[block]);
      delivered.push_back(counts.active == 0 ? 0
                                             : packets.back() * static_cast<double>(counts.decoded) /
                                                   static_cast<double>(counts.active));
    }
  }

  [[nodiscard]] double total_packets() const { return std::accumulate(packets.begin(), packets.end(), 0.0); }
};

/// However often a log is replayed, it stays as short as it is. The blocks' spread sets the interval,
/// and where they all agree, the number of real packets does.
Figures figures_of_log(const KnownQuantities& known, const Tally& tally) {
  const Blocks blocks(known, tally);
  const double packets = blocks.total_packets();
  const Estimate by_block = ratio_interval(blocks.delivered, blocks.packets);
  const Estimate by_packet =
      binomial_interval(static_cast<u64>(std::llround(by_block.mean * packets)), static_cast<u64>(packets));
  const Estimate share = clamped(covering_both(by_block, by_packet), 0, 1);
  const double busiest = std::max(packets, known.mean_active);
  Figures figures = figures_of(known, share, one_minus(share));
  figures.throughput =
      clamped(covering_both(ratio_interval(blocks.delivered, blocks.frames), figures.throughput), 0, busiest);
  figures.slot_throughput = scaled(figures.throughput, 1 / known.packet_sized_slots);
  if (blocks.frames.size() >= 2)
    figures.average_power = clamped(ratio_interval(blocks.power, blocks.frames), 0, HUGE_VAL);
  return figures;
}

Estimate gain_on_log(const Evaluation& evaluation, const Evaluation& reference) {
  Blocks blocks(evaluation.known, evaluation.tally);
  const Blocks other(reference.known, reference.tally);
  for (std::size_t block = 0; block < blocks.delivered.size(); ++block)
    blocks.delivered[block] -= other.delivered[block];
  const Estimate gain = ratio_interval(blocks.delivered, blocks.packets);
  const double unseen = binomial_interval(0, static_cast<u64>(blocks.total_packets())).high;
  return clamped(covering_both(gain, {gain.mean, gain.mean - unseen, gain.mean + unseen}), -1, 1);
}

Figures figures_of_runs(const KnownQuantities& known, const Tally& tally) {
  RunEstimates estimates = estimate_runs(tally, known, known.runs.known);
  Figures figures = figures_of(known, estimates.delivery.share, estimates.delivery.loss);
  figures.throughput = estimates.throughput;
  figures.slot_throughput = scaled(figures.throughput, 1 / known.packet_sized_slots);
  figures.average_power = estimates.average_power;
  figures.delay = estimates.delay;
  figures.sends_per_packet = estimates.sends_per_packet;
  figures.age = estimates.age;
  figures.delay_distribution = std::move(estimates.delay_distribution);
  figures.unsettled = estimates.unsettled;
  figures.equivalent_frames = static_cast<double>(tally.total().frames);
  return figures;
}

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

KnownQuantities known_quantities(const Scenario& scenario, const Allocation& allocation) {
  const Traffic& traffic = *scenario.traffic;
  const std::vector<double> spent = power_of_sends(scenario, allocation);
  std::vector<BurstKind> events;
  events.reserve(traffic.events.size());
  for (const Event& event : traffic.events)
    events.push_back({event.probability, event.wake_probability * static_cast<double>(event.devices.size())});
  KnownQuantities known{KnownTraffic::of(traffic.mean_active, events)};
  known.average_power = std::inner_product(spent.begin(), spent.end(), traffic.probabilities.begin(), 0.0);
  known.has_power = scenario.has_powers();
  known.packet_sized_slots = static_cast<double>(scenario.slots) / scenario.repetition.segments;
  known.blocks = traffic.blocks();
  const ReplayView replay{traffic.listed.frames(), known.blocks, nullptr, nullptr, nullptr, nullptr};
  for (u32 frame = 0; known.blocks != 0 && frame < replay.frames; ++frame) {
    const u32 block = batch_of(replay, frame);
    known.block_frames[block] += 1;
    known.block_packets[block] += static_cast<double>(traffic.listed[frame].size());
    for (const u32 device : traffic.listed[frame]) known.block_power[block] += spent[device];
  }
  return known;
}

Figures figures_of(const KnownQuantities& known, Estimate normalized_throughput, Estimate packet_loss) {
  const double load = known.mean_active / known.packet_sized_slots;
  return {scaled(normalized_throughput, known.mean_active),
          normalized_throughput,
          exactly(known.average_power),
          packet_loss,
          load,
          scaled(normalized_throughput, load),
          known.has_power};
}

Figures figures_of(const KnownQuantities& known, const Tally& tally) {
  if (known.runs.used()) return figures_of_runs(known, tally);
  const Delivery delivery = known.blocks != 0 ? Delivery() : known.delivery(tally);
  Figures figures =
      known.blocks != 0 ? figures_of_log(known, tally) : figures_of(known, delivery.share, delivery.loss);
  figures.equivalent_frames = static_cast<double>(tally.total().frames);
  if (!known.steered()) return figures;
  figures.sampling = Sampling::importance;
  const double error = half_width(delivery.loss) / kNormal95;
  figures.equivalent_frames =
      std::round(known.weights.plain_variance(delivery.loss.mean, known.mean_active) / (error * error));
  return figures;
}

PairedGain gain_over(const Evaluation& evaluation, const Evaluation& reference) {
  if (&evaluation == &reference) return {exactly(0), 1};
  if (evaluation.known.steered() || reference.known.steered())  // The losses have the more digits.
    return {difference(reference.figures.packet_loss, evaluation.figures.packet_loss), 1};
  if (evaluation.exact() || reference.exact() || evaluation.known.runs.used() ||
      evaluation.tally.total().frames != reference.tally.total().frames)
    return {difference(evaluation.figures.normalized_throughput, reference.figures.normalized_throughput), 1};
  if (evaluation.known.blocks != 0) return {gain_on_log(evaluation, reference), 1};
  return estimate_gain(evaluation.tally, reference.tally, evaluation.known);
}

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
