// However often a log is replayed, it stays as short as it is. The spread of its blocks sets an interval,
// and where they all agree, the number of real packets does.

#include <numeric>

#include "host/estimators/estimator.hpp"
#include "host/tables/tables.hpp"

namespace gfra::core {
namespace {

/// By block: its real frames, their packets, the power that those spend, and how many get through on average.
struct Blocks {
  std::vector<double> frames;
  std::vector<double> packets;
  std::vector<double> power;
  std::vector<double> delivered = {};

  [[nodiscard]] double total_packets() const { return std::accumulate(packets.begin(), packets.end(), 0.0); }
};

class LogEstimator : public Estimator {
 public:
  LogEstimator(const Scenario& scenario, const Allocation& allocation) : Estimator(scenario, allocation) {
    const Traffic& traffic = *scenario.traffic;
    const std::vector<double> spent = power_of_sends(scenario, allocation);
    const ReplayView replay{traffic.listed.frames(), traffic.blocks(), nullptr, nullptr, nullptr, nullptr};
    all_.frames = all_.packets = all_.power = std::vector<double>(replay.blocks);
    for (u32 frame = 0; frame < replay.frames; ++frame) {
      const u32 block = batch_of(replay, frame);
      all_.frames[block] += 1;
      all_.packets[block] += static_cast<double>(traffic.listed[frame].size());
      for (const u32 device : traffic.listed[frame]) all_.power[block] += spent[device];
    }
  }

  [[nodiscard]] Figures figures(const Tally& tally) const override {
    const Blocks blocks = reached_by(tally);
    const double packets = blocks.total_packets();
    const Estimate by_block = ratio_interval(blocks.delivered, blocks.packets);
    const Estimate by_packet =
        binomial_interval(static_cast<u64>(std::llround(by_block.mean * packets)), static_cast<u64>(packets));
    const Estimate share = clamped(covering_both(by_block, by_packet), 0, 1);
    Figures figures = known.figures(share, one_minus(share));
    figures.throughput =
        clamped(covering_both(ratio_interval(blocks.delivered, blocks.frames), figures.throughput), 0,
                std::max(packets, known.mean_active));
    figures.slot_throughput = scaled(figures.throughput, 1 / known.packet_sized_slots);
    if (blocks.frames.size() >= 2)
      figures.average_power = clamped(ratio_interval(blocks.power, blocks.frames), 0, HUGE_VAL);
    figures.equivalent_frames = static_cast<double>(tally.total().frames);
    return figures;
  }

  [[nodiscard]] bool has_common_frames() const override { return true; }

  [[nodiscard]] std::optional<PairedGain> paired_gain(const Tally& own, const Tally& other) const override {
    Blocks blocks = reached_by(own);
    std::ranges::transform(blocks.delivered, reached_by(other).delivered, blocks.delivered.begin(),
                           std::minus());
    const Estimate gain = ratio_interval(blocks.delivered, blocks.packets);
    const double unseen = binomial_interval(0, static_cast<u64>(blocks.total_packets())).high;
    return PairedGain{
        clamped(covering_both(gain, {gain.mean, gain.mean - unseen, gain.mean + unseen}), -1, 1)};
  }

 private:
  [[nodiscard]] Blocks reached_by(const Tally& tally) const {
    Blocks reached;
    for (std::size_t block = 0; block < all_.frames.size(); ++block) {
      const auto active = static_cast<double>(tally.batches[block].active);
      if (active == 0 && all_.packets[block] > 0) continue;
      reached.frames.push_back(all_.frames[block]);
      reached.packets.push_back(all_.packets[block]);
      reached.power.push_back(all_.power[block]);
      reached.delivered.push_back(
          active == 0 ? 0 : all_.packets[block] * static_cast<double>(tally.batches[block].decoded) / active);
    }
    return reached;
  }

  Blocks all_;
};

}  // namespace

std::shared_ptr<const Estimator> log_estimator(const Scenario& scenario, const Allocation& allocation) {
  return std::make_shared<LogEstimator>(scenario, allocation);
}

}  // namespace gfra::core
