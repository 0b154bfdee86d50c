#include "host/evaluate/device_figures.hpp"

#include <algorithm>
#include <cmath>

#include "host/statistics/quantiles.hpp"

namespace gfra::core {
namespace {

/// A share of so many packets. Replaying a log adds no evidence beyond those that it really holds.
struct Success {
  double share;
  double packets;

  [[nodiscard]] Estimate interval(double tail = kTail) const {
    const Estimate counted =
        binomial_interval(static_cast<u64>(std::llround(share * packets)), static_cast<u64>(packets), tail);
    return {share, std::min(counted.low, share), std::max(counted.high, share)};
  }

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
Estimate worst_of(std::span<const Success> devices) {
  const auto least_bound = [&](double tail, double side) {
    const double deviations = -side * normal_quantile(tail);
    return std::ranges::min(devices, {},
                            [&](const Success& device) { return device.rough_bound(deviations); })
        .interval(tail);
  };
  const double mean = std::ranges::min(devices, {}, [](const Success& device) {
                        return device.packets > 0 ? device.share : 1;
                      }).share;
  return covering_both(exactly(mean), {0, least_bound(kTail, -1).low,
                                       least_bound(kTail / static_cast<double>(devices.size()), 1).high});
}

/// The devices that `worst_device` is over. It notes the others in the evaluation.
std::vector<u32> devices_in_range(const Scenario& scenario, Evaluation& evaluation) {
  evaluation.out_of_range = devices_out_of_range(scenario);
  evaluation.figures.out_of_range = static_cast<double>(evaluation.out_of_range.size());
  std::vector<u32> devices;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (scenario.traffic->probabilities[device] > 0 &&
        !std::ranges::binary_search(evaluation.out_of_range, device))
      devices.push_back(device);
  }
  return devices;
}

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

u64 batch_length(FrameRange stretch) { return (stretch.count + kBatches - 1) / kBatches; }

}  // namespace

DeviceTally::DeviceTally(const Scenario& scenario, std::span<const u32> user_index, bool in_full)
    : scenario_(scenario), user_index_(user_index), in_full_(in_full), counts_(user_index.size()) {}

u64 DeviceTally::end_of_batch(FrameRange stretch, u64 done) const {
  if (!has_batches()) return stretch.end();
  return std::min(done + batch_length(stretch) - (done - stretch.first) % batch_length(stretch),
                  stretch.end());
}

void DeviceTally::reach(FrameRange stretch, u64 done) {
  if (!has_batches() || done != end_of_batch(stretch, done - 1)) return;
  double sent = 0;
  double decoded = 0;
  for (std::size_t index = 0; index < counts_.size(); ++index) {
    const double weight = scenario_.objective.weights[user_index_[index]];
    sent += weight * static_cast<double>(counts_[index].sent);
    decoded += weight * static_cast<double>(counts_[index].decoded);
  }
  const u64 batch = (done - 1 - stretch.first) / batch_length(stretch);
  sent_.at(batch) += sent - std::exchange(all_sent_, sent);
  decoded_.at(batch) += decoded - std::exchange(all_decoded_, decoded);
}

void DeviceTally::add_figures(Evaluation& evaluation) const {
  const Traffic& traffic = *scenario_.traffic;
  std::vector<Success> successes(counts_.size());
  evaluation.device_shares.resize(counts_.size());
  for (std::size_t index = 0; index < counts_.size(); ++index) {
    const u32 device = user_index_[index];
    const auto sent = static_cast<double>(counts_[index].sent);
    const double share = evaluation.device_shares[device] =
        sent > 0 ? static_cast<double>(counts_[index].decoded) / sent : NAN;
    // A device's packets that come within the network's memory of each other may share their fate.
    const double chance = traffic.probabilities[device];
    const double independent = std::ceil(sent / (1 + chance * evaluation.known.runs.known.settling / 2));
    successes[device] = {
        sent > 0 ? share : 0,
        traffic.from_log ? std::min(independent, std::round(chance * traffic.listed.frames())) : independent};
  }
  for (const Success& device : in_full_ ? std::span<const Success>(successes) : std::span<const Success>())
    evaluation.device_success.push_back(device.packets > 0 ? std::optional(device.interval()) : std::nullopt);

  if (in_full_ || scenario_.objective.worst_device()) {
    std::vector<Success> in_range;
    for (const u32 device : devices_in_range(scenario_, evaluation)) in_range.push_back(successes[device]);
    if (!in_range.empty()) evaluation.figures.worst_device = worst_of(in_range);
  }

  const std::vector<double>& weights = scenario_.objective.weights;
  if (weights.empty()) return;
  // The batches may all agree, or all replay one log. So it is never narrower than for so many independent
  // packets, nor on a log or with retransmissions than the plain throughput is left.
  double sum = 0;
  double squares = 0;
  double packets = 0;
  for (u32 device = 0; device < weights.size(); ++device) {
    sum += weights[device] * successes[device].packets;
    squares += weights[device] * weights[device] * successes[device].packets;
    packets += successes[device].packets;
  }
  const Estimate by_batch = has_batches() ? ratio_interval(decoded_, sent_)
                                          : exactly(weighted_share(scenario_, evaluation.device_shares));
  const Success as_packets{by_batch.mean, squares > 0 ? std::round(sum * sum / squares) : 0};
  const double by_block = traffic.from_log || !has_batches()
                              ? half_width(evaluation.figures.normalized_throughput) *
                                    std::sqrt(packets / std::max(as_packets.packets, 1.0))
                              : 0;
  evaluation.figures.weighted_throughput =
      clamped(covering_both(covering_both(by_batch, as_packets.interval()),
                            {0, by_batch.mean - by_block, by_batch.mean + by_block}),
              0, 1);
  for (u32 batch = 0; batch < kBatches && sent_.at(batch) > 0; ++batch)
    evaluation.weighted_batches.push_back(decoded_.at(batch) / sent_.at(batch));
}

void add_device_ages(std::span<const u32> user_index, Evaluation& evaluation) {
  const std::vector<u64>& ages = evaluation.tally.device_ages;
  const auto frames = static_cast<double>(evaluation.tally.total().frames);
  evaluation.device_ages.resize(ages.size());
  for (std::size_t index = 0; index < ages.size(); ++index)
    evaluation.device_ages[user_index[index]] = static_cast<double>(ages[index]) / frames;
}

void add_exact_device_figures(const Scenario& scenario, bool in_full, Evaluation& evaluation) {
  const std::vector<double>& shares = evaluation.device_shares;
  for (u32 device = 0; in_full && device < shares.size(); ++device)
    evaluation.device_success.push_back(std::isnan(shares[device]) ? std::nullopt
                                                                   : std::optional(exactly(shares[device])));
  if (in_full || scenario.objective.worst_device()) {
    std::optional<Estimate>& worst = evaluation.figures.worst_device;
    for (const u32 device : devices_in_range(scenario, evaluation))
      worst = exactly(std::min(worst.value_or(exactly(1)).mean, shares[device]));
  }
  if (!scenario.objective.weights.empty())
    evaluation.figures.weighted_throughput = exactly(weighted_share(scenario, shares));
}

Estimate gain_in_objective(const Scenario& scenario, const Evaluation& evaluation,
                           const Evaluation& reference) {
  if (scenario.objective.age() && &evaluation != &reference)
    return difference(reference.figures.age.value_or(Estimate()),
                      evaluation.figures.age.value_or(Estimate()));
  if (!scenario.objective.tells_devices_apart() || &evaluation == &reference)
    return gain_over(evaluation, reference).gain;
  const auto figure =
      scenario.objective.worst_device() ? &Figures::worst_device : &Figures::weighted_throughput;
  const Estimate apart = difference((evaluation.figures.*figure).value_or(Estimate()),
                                    (reference.figures.*figure).value_or(Estimate()));
  const bool paired =
      evaluation.weighted_batches.size() == kBatches && reference.weighted_batches.size() == kBatches &&
      evaluation.tally.total().frames == reference.tally.total().frames && !evaluation.has_shared_error();
  if (!paired) return apart;
  std::vector<double> gains(kBatches);
  std::ranges::transform(evaluation.weighted_batches, reference.weighted_batches, gains.begin(),
                         std::minus());
  const double unseen = binomial_interval(0, evaluation.tally.total().frames).high;
  const double half = std::hypot(half_width(ratio_interval(gains, std::vector<double>(kBatches, 1))), unseen);
  return {apart.mean, apart.mean - half, apart.mean + half};
}

}  // namespace gfra::core
