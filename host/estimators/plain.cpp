// Independent frames of the model's own law.

#include <fmt/format.h>

#include <numeric>

#include "host/estimators/estimator.hpp"
#include "host/tables/tables.hpp"

namespace gfra::core {
namespace {

KnownTraffic known_of(const Traffic& traffic) {
  std::vector<BurstKind> events;
  events.reserve(traffic.events.size());
  for (const Event& event : traffic.events)
    events.push_back({event.probability, event.wake_probability * static_cast<double>(event.devices.size())});
  return KnownTraffic::of(traffic.mean_active, events);
}

class PlainEstimator : public Estimator {
 public:
  using Estimator::Estimator;

  [[nodiscard]] Figures figures(const Tally& tally) const override {
    const Delivery delivered = delivery(tally);
    Figures figures = known.figures(delivered.share, delivered.loss);
    figures.equivalent_frames = static_cast<double>(tally.total().frames);
    return figures;
  }
  [[nodiscard]] std::optional<double> control_variate_saving(const Tally& tally) const override {
    return delivery(tally).control_variate_saving;
  }
  [[nodiscard]] bool has_common_frames() const override { return true; }
  [[nodiscard]] std::optional<PairedGain> paired_gain(const Tally& own, const Tally& other) const override {
    return estimate_gain(own, other, known);
  }
};

}  // namespace

KnownQuantities::KnownQuantities(const Scenario& scenario, const Allocation& allocation)
    : KnownTraffic(known_of(*scenario.traffic)),
      average_power(std::inner_product(scenario.traffic->probabilities.begin(),
                                       scenario.traffic->probabilities.end(),
                                       power_of_sends(scenario, allocation).begin(), 0.0)),
      has_power(scenario.has_powers()),
      packet_sized_slots(static_cast<double>(scenario.slots) / scenario.repetition.segments),
      from_log(scenario.traffic->from_log) {}

Figures KnownQuantities::figures(Estimate normalized_throughput, Estimate packet_loss) const {
  const double load = mean_active / packet_sized_slots;
  return {scaled(normalized_throughput, mean_active),
          normalized_throughput,
          exactly(average_power),
          packet_loss,
          load,
          scaled(normalized_throughput, load),
          has_power};
}

std::string Estimator::summary(const Tally& tally, const std::string& where) const {
  const Counts total = tally.total();
  return fmt::format("{} frames on {}; {} of {} packets decoded", total.frames, where, total.decoded,
                     total.active);
}

/// Packets that come within the network's memory of each other may share their fate.
DeviceShare Estimator::device_share(const Tally& tally, const Plan&, KernelDevice device,
                                    double chance) const {
  if (!tally.devices.has(device) || tally.devices[device].sent == 0) return {};
  const auto sent = static_cast<double>(tally.devices[device].sent);
  return {static_cast<double>(tally.devices[device].decoded) / sent,
          std::ceil(sent / (1 + chance * memory() / 2))};
}

std::shared_ptr<const Estimator> plain_estimator(const Scenario& scenario, const Allocation& allocation) {
  if (scenario.traffic->from_log) return log_estimator(scenario, allocation);
  return std::make_shared<PlainEstimator>(scenario, allocation);
}

}  // namespace gfra::core
