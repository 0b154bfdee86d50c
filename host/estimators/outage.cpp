#include "host/estimators/outage.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/base/error.hpp"
#include "host/base/units.hpp"
#include "host/statistics/quantiles.hpp"

namespace gfra::core {

namespace {

/// About how often a device fails even alone at `max_power`: by the likeliest one of the ways in which it
/// can.
double lone_loss(const Scenario& draw, u32 device) {
  const double snr = draw.snr(device, draw.max_power);
  const double needed = draw.sinr_threshold / snr;
  double loss = draw.code ? draw.code->error_rate(snr) : needed > 1 ? 1 : 0;
  if (draw.power_error_db > 0)
    loss = std::max(loss, std::erfc(-to_decibels(needed) / (draw.power_error_db * std::numbers::sqrt2)) / 2);
  if (draw.fixed_channel()) return loss;
  // The gain is taken for a gamma law of the same variance.
  const double steady = draw.channel.steady_share();
  const auto shape = static_cast<unsigned>(std::min(draw.antennas / (1 - steady * steady), 1000.0));
  return std::max(loss, 1 - channel_gain_tail(shape, shape * std::min(needed, 100.0)));
}

double outage_of(const Scenario& draw) {
  double packets = 0;
  for (u32 device = 0; device < draw.devices(); ++device)
    packets += draw.traffic->probabilities[device] * lone_loss(draw, device);
  return packets / draw.traffic->mean_active;
}

}  // namespace

OutageRisk::OutageRisk(const Scenario& scenario) {
  constexpr double kLinks = 16'000;
  constexpr double kFewestDraws = 16;
  const ChannelSpec& channel = scenario.channel;
  const Traffic& traffic = *scenario.traffic;
  varies_ = channel.is_drawn();
  // Where the traffic is spread over very many devices, every draw has its share of outages.
  if (!varies_ || std::ranges::max(traffic.probabilities) * kLinks < kFewestDraws * traffic.mean_active)
    return;
  const double draws = std::max(std::floor(kLinks / (scenario.devices() + 4)), kFewestDraws);
  Scenario other = scenario;
  other.channel.seed = {scramble(channel.seed.value), 0};
  double outages = 0;
  for (int draw = 1; draw <= draws; ++draw) {
    try {
      other = redrawn(std::move(other), 1);
    } catch (const InputError&) {
      return;  // Such a draw would be refused if it were run.
    }
    outages += outage_of(other);
    mean_outage_ = outages / draw;
  }
}

std::optional<double> OutageRisk::unseen_in(const Scenario& draw, Estimate loss) const {
  if (!varies_) return {};
  if (!mean_outage_) return 0;
  // Copies and retries may save most of what a single try would lose.
  const double own = outage_of(draw);
  return (*mean_outage_ - own) * (own > loss.high ? loss.high / own : 1);
}

}  // namespace gfra::core
