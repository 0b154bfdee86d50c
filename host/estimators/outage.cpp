#include "host/estimators/outage.hpp"

#include <algorithm>

#include "host/base/error.hpp"

namespace gfra::core {

namespace {

double outage_of(const Scenario& draw) {
  double packets = 0;
  for (u32 device = 0; device < draw.devices(); ++device)
    packets +=
        draw.snr(device, draw.max_power) < draw.sinr_threshold ? draw.traffic->probabilities[device] : 0;
  return packets / draw.traffic->mean_active;
}

}  // namespace

OutageRisk::OutageRisk(const Scenario& scenario) {
  constexpr double kLinks = 16'000;
  constexpr double kFewestDraws = 16;
  const ChannelSpec& channel = scenario.channel;
  const Traffic& traffic = *scenario.traffic;
  const bool draws_coefficients =
      channel.steady_share() > 0 && channel.model != ChannelModel::awgn && channel.coefficients.empty();
  varies_ = scenario.has_powers() && (draws_coefficients || (channel.cell && channel.gains.empty()));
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

std::optional<double> OutageRisk::unseen_in(const Scenario& draw) const {
  if (!varies_) return {};
  return mean_outage_ ? *mean_outage_ - outage_of(draw) : 0;
}

}  // namespace gfra::core
