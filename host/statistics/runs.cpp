#include "host/statistics/runs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>

#include "host/statistics/quantiles.hpp"

namespace gfra::core {
namespace {

/// One quantity, by batch.
struct Batches : std::array<double, kBatches> {
  Batches(const Tally& tally, const auto& of_batch) : array() {
    for (std::size_t batch = 0; batch < tally.runs.size(); ++batch)
      at(batch) = static_cast<double>(std::invoke(of_batch, tally.runs[batch]));
  }

  [[nodiscard]] double sum() const { return std::accumulate(begin(), end(), 0.0); }
  [[nodiscard]] Batches plus(const Batches& other, double times = 1) const {
    Batches result = *this;
    for (std::size_t batch = 0; batch < kBatches; ++batch) result.at(batch) += times * other.at(batch);
    return result;
  }
};

Estimate widened(Estimate estimate, double below, double above) {
  return {estimate.mean, estimate.low - below, estimate.high + above};
}

/// Student's interval, a little widened: runs are skewed, and a simulation that stops at a precision is the
/// likelier to stop when its few batches happen to agree.
Estimate spread_between(const Batches& values, const Batches& weights) {
  constexpr double kCaution = 1.06;
  const Estimate plain = ratio_interval(values, weights);
  const double more = (kCaution - 1) * half_width(plain);
  return widened(plain, more, more);
}

/// A count for each unit of weight. Where the count is small it is skewed, and a `clump` of it may have gone
/// unseen.
Estimate rate_interval(const Batches& counts, const Batches& weights, double clump) {
  constexpr double kLeastVariance = 30;  // A few batches of small counts may agree by chance.
  const Estimate by_batch = spread_between(counts, weights);
  if (std::isinf(by_batch.high)) return {by_batch.mean, 0, HUGE_VAL};
  const double total = counts.sum();
  const double variance = std::max(std::pow(half_width(by_batch) * weights.sum() / kNormal95, 2),
                                   std::min(total, kLeastVariance));
  return scaled(count_interval({total, variance, std::max(clump, variance / (total + clump))}),
                1 / weights.sum());
}

/// A mean that is far from zero. It allows for a `clump` of the values that has gone unseen, and above for a
/// `surge` of them: where those are few, both the mean and its spread are most often too low.
Estimate mean_interval(const Batches& values, const Batches& weights, double clump, double surge = 0) {
  const Estimate by_batch = spread_between(values, weights);
  const double half = std::hypot(half_width(by_batch), count_interval({0, 0, clump}).high / weights.sum());
  const double more = surge / weights.sum();
  return clamped(
      {by_batch.mean, by_batch.mean - half, by_batch.mean + more + std::hypot(half, kNormal95 * more)}, 0,
      HUGE_VAL);
}

/// The most that one jam could add to so many frames. One that is not due in them counts by its chance. Jams
/// last for about an exponential time, so the one that a typical waiting packet is in is twice the mean.
Jam largest_jam(std::span<const Jam> jams, double frames) {
  Jam largest;
  for (const Jam& jam : jams) {
    const double times = std::min(jam.rate * frames, 2.0);
    largest = {0, std::max(largest.frames, times * jam.frames), std::max(largest.waited, times * jam.waited),
               std::max(largest.lost, times * jam.lost)};
  }
  return largest;
}

class RunIntervals {
 public:
  RunIntervals(const Tally& tally, const KnownTraffic& traffic, const KnownRuns& runs)
      : tally_(tally),
        traffic_(traffic),
        runs_(runs),
        frames_(tally, [](const RunCounts& batch) { return batch.counts.frames; }),
        arrivals_(tally, [](const RunCounts& batch) { return batch.counts.active; }),
        delivered_(tally, [](const RunCounts& batch) { return batch.counts.decoded; }),
        lost_(tally, &RunCounts::lost),
        departed_(delivered_.plus(lost_)),
        clump_(std::max(2.0, traffic.mean_active + 1)),
        jam_(largest_jam(runs.jams, frames_.sum())),
        unseen_(burst_allowance(traffic, std::max(frames_.sum(), 1.0), [&](double packets) {
          return packets + traffic.mean_active * runs.settling;
        })) {}

  /// Packets that still wait are left out at both ends of a run, which evens out in a steady state.
  [[nodiscard]] Delivery noisy_delivery() const {
    Delivery delivery = runs_.log_packets == 0 ? share_without(lost_, departed_) : by_count();
    delivery.variance = std::pow(half_width(delivery.share) / kNormal95, 2);
    return delivery;
  }

  [[nodiscard]] RunEstimates all() const {
    RunEstimates estimates{share_without(lost_, departed_), {}, {}, {}};
    if (arrivals_.sum() == 0)
      return {estimates.delivery, {0, 0, traffic_.mean_active}, {0, 0, HUGE_VAL}, {0, 0, HUGE_VAL}};
    allow_for_growth(estimates);
    add_spending(estimates);
    add_delays(estimates);
    add_age(estimates);
    return estimates;
  }

 private:
  /// The share of `all` that is not `missing`. The rarer of the two is the one whose count is skewed.
  [[nodiscard]] Delivery share_without(const Batches& missing, const Batches& all) const {
    if (all.sum() == 0) return {{0, 0, 1}, {1, 0, 1}};
    const bool few_missing = 2 * missing.sum() <= all.sum();
    Estimate rare =
        rate_interval(few_missing ? missing : all.plus(missing, -1), all, std::max(clump_, jam_.lost));
    if (const double packets = runs_.log_packets; packets != 0)
      rare = covering_both(
          rare, binomial_interval(static_cast<u64>(std::llround(std::clamp(rare.mean, 0.0, 1.0) * packets)),
                                  static_cast<u64>(packets)));
    rare = clamped(widened(rare, unseen_, unseen_), 0, 1);
    return few_missing ? Delivery{one_minus(rare), rare} : Delivery{rare, one_minus(rare)};
  }

  /// A log's batches are its blocks, whose spread does not shrink however often it is replayed.
  [[nodiscard]] Delivery by_count() const {
    const Estimate loss = clamped(scaled(count_interval({lost_.sum(), lost_.sum() * clump_, clump_}),
                                         1 / std::max(departed_.sum(), 1.0)),
                                  0, 1);
    return {one_minus(loss), loss};
  }

  /// A backlog that clearly grows or shrinks has not settled, and the packets in it may go either way.
  void allow_for_growth(RunEstimates& estimates) const {
    const Estimate growth = mean_interval(arrivals_, departed_, clump_);
    if (departed_.sum() != 0 && std::abs(growth.mean - 1) <= 2 * half_width(growth)) return;
    if (std::abs(arrivals_.sum() - departed_.sum()) <= clump_) return;
    estimates.unsettled = Unsettled::backlog;
    Delivery& delivery = estimates.delivery;
    const Delivery of_arrivals = share_without(arrivals_.plus(delivered_, -1), arrivals_);
    const bool grows = arrivals_.sum() > departed_.sum();
    delivery.loss = grows ? covering_both(of_arrivals.loss, delivery.loss)
                          : covering_both(delivery.loss, of_arrivals.loss);
    delivery.share = one_minus(delivery.loss);
  }

  /// The mean number of arrivals is known, so figures for a packet are the more precise.
  void add_spending(RunEstimates& estimates) const {
    const Batches energy(tally_,
                         [&](const RunCounts& batch) { return batch.energy.value() * runs_.energy_unit; });
    const Batches sends(tally_, &RunCounts::sends);
    const double unseen_sends = unseen_ * (1 + runs_.settling * runs_.retry_probability);
    const double of_send = energy.sum() / std::max(sends.sum(), 1.0);
    const double jammed_sends = jam_.waited * runs_.retry_probability;
    estimates.sends_per_packet = at_least(
        widened(mean_interval(sends, arrivals_, clump_, jammed_sends), unseen_sends, unseen_sends), 0);
    const Estimate of_packet =
        widened(mean_interval(energy, arrivals_, clump_ * of_send, jammed_sends * of_send),
                unseen_sends * of_send, unseen_sends * of_send);
    estimates.average_power = at_least(scaled(of_packet, traffic_.mean_active), 0);
    estimates.throughput = scaled(estimates.delivery.share, traffic_.mean_active);
    if (runs_.log_packets == 0) return;  // A log's load is itself a sample.
    estimates.average_power = covering_both(estimates.average_power, mean_interval(energy, frames_, of_send));
    estimates.throughput = covering_both(estimates.throughput, mean_interval(delivered_, frames_, 1));
  }

  void add_delays(RunEstimates& estimates) const {
    if (delivered_.sum() == 0) return;
    const Batches waited(tally_, &RunCounts::waited);
    const double clump = std::max(clump_ / runs_.retry_probability, jam_.waited);
    const Estimate seen = rate_interval(waited, delivered_, clump);
    // No packet was as old as the overdue ones when counting began, so their like is missing from the mean.
    const Estimate with_overdue =
        rate_interval(waited.plus({tally_, &RunCounts::overdue}), delivered_, clump);
    if (with_overdue.mean > seen.high) estimates.unsettled = Unsettled::backlog;
    const double unseen = unseen_ * runs_.settling + seen.mean * sampling_of_log();
    estimates.delay = at_least(widened(covering_both(seen, with_overdue), unseen, unseen), 0);
    estimates.delay =
        Estimate{estimates.delay->mean + 1, estimates.delay->low + 1, estimates.delay->high + 1};

    const Batches& all = estimates.unsettled == Unsettled::backlog && arrivals_.sum() > departed_.sum()
                             ? arrivals_
                             : departed_;
    Batches late = all.plus(delivered_, -1);
    for (std::size_t entry = 0; entry < tally_.delays.size(); ++entry)
      late.at(entry % kBatches) += static_cast<double>(tally_.delays[entry]);
    for (std::size_t entry = kBatches;; entry += kBatches) {
      estimates.delay_distribution.push_back(share_without(late, all).share);
      if (entry >= tally_.delays.size() || entry / kBatches + 1 >= runs_.delay_bins) return;
      for (std::size_t batch = 0; batch < kBatches; ++batch)
        late.at(batch) -= static_cast<double>(tally_.delays[entry + batch]);
    }
  }

  /// The age of a device that seldom delivers comes mostly from its few longest waits, since each adds half
  /// its square. Runs that have missed those show too little spread as well as too little age. So the spread
  /// is at least what that one device gives if its waits are exponential, and a wait of thrice its mean may
  /// be unseen.
  [[nodiscard]] Estimate mean_age() const {
    const Batches ages(tally_, [&](const RunCounts& batch) { return batch.age.value() / runs_.devices; });
    const double wait = std::min(runs_.slowest_delivery, runs_.run_frames / 3);
    const Estimate seen =
        mean_interval(ages, frames_, 1, (9 * wait * wait + jam_.waited * jam_.frames) / 2 / runs_.devices);
    const double deviation = wait * std::sqrt(2 * std::max(wait - 1, 0.0) / frames_.sum()) / runs_.devices;
    return {seen.mean, seen.low, std::max(seen.high, seen.mean + kNormal95 * deviation)};
  }

  /// A device that delivers nothing in a run is older than the run can show. How much older is itself a rough
  /// estimate, so if that matters there is no upper bound. Nor is there if every group has had a device that
  /// was silent throughout, since that may be one that never delivers.
  void add_age(RunEstimates& estimates) const {
    constexpr double kMostUnseen = 0.1;  // Of the mean.
    constexpr double kCaution = 2;
    if (runs_.devices == 0) return;
    const Estimate seen = mean_age();
    const double groups = std::ceil(frames_.sum() / runs_.group_frames);
    double unseen_age = kCaution * Batches(tally_, &RunCounts::unseen_runs).sum() * runs_.run_frames /
                        (runs_.devices * groups * runs_.runs_in_group);
    if (unseen_age > kMostUnseen * seen.mean || Batches(tally_, &RunCounts::silent_devices).sum() >= groups)
      unseen_age = HUGE_VAL;
    if (unseen_age > half_width(seen) && estimates.unsettled == Unsettled::nothing)
      estimates.unsettled = Unsettled::age;
    const double unseen = seen.mean * (unseen_ + sampling_of_log());
    estimates.age = at_least(widened(seen, unseen, unseen + unseen_age), 1);
  }

  /// The share of itself that a mean over a log's real packets is uncertain by, at the least.
  [[nodiscard]] double sampling_of_log() const {
    return runs_.log_packets == 0 ? 0 : kNormal95 / std::sqrt(runs_.log_packets);
  }

  static Estimate at_least(Estimate estimate, double least) { return clamped(estimate, least, HUGE_VAL); }

  const Tally& tally_;
  const KnownTraffic& traffic_;
  const KnownRuns& runs_;
  Batches frames_;
  Batches arrivals_;
  Batches delivered_;
  Batches lost_;
  Batches departed_;
  double clump_;  ///< The packets of a frame that goes wrong.
  Jam jam_;
  double unseen_;  ///< The share of packets that rare bursts may yet touch.
};

}  // namespace

Delivery estimate_delivery(const Tally& tally, const KnownTraffic& traffic, const KnownRuns& runs) {
  return RunIntervals(tally, traffic, runs).noisy_delivery();
}

RunEstimates estimate_runs(const Tally& tally, const KnownTraffic& traffic, const KnownRuns& runs) {
  return RunIntervals(tally, traffic, runs).all();
}

}  // namespace gfra::core
