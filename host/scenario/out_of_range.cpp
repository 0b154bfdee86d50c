// Which devices no allocation can help. A lone packet's fate rests on its fading, its power error and its
// code. Those are the same for all devices but for a scale, so one stratified sample of them serves all.

#include <algorithm>
#include <numeric>

#include "host/base/host_random.hpp"
#include "host/base/units.hpp"
#include "host/scenario/scenario.hpp"
#include "host/statistics/quantiles.hpp"

namespace gfra::core {
namespace {

struct LoneDraw {
  double fading;  ///< The squared length of the fresh part, at unit variance...
  double along;   ///< ...and its real part in the steady part's direction.
  double needed;  ///< The SNR that the packet would need if it had no power error.
};

std::vector<LoneDraw> lone_draws(const Scenario& scenario) {
  const u32 count = scenario.fixed_signals() && !scenario.code ? 1 : 2047;
  const Stream stream = Seed{}.stream(Role::network);
  std::array<std::vector<u32>, 2> orders;
  for (u32 address = 0; std::vector<u32> & order : orders) {
    order.resize(count);
    std::iota(order.begin(), order.end(), 0);
    HostRandom(stream, address++).shuffle(order);
  }
  const auto level = [&](u32 rank) { return (rank + 0.5) / count; };
  std::vector<LoneDraw> draws;
  HostRandom random(stream, orders.size());
  for (u32 rank = 0; rank < count; ++rank) {
    const double fading = gamma_quantile(scenario.antennas, level(rank));
    const std::complex<double> first = random.gaussian();
    double length = std::norm(first);
    for (u32 antenna = 1; antenna < scenario.antennas; ++antenna) length += random.exponential();
    const double threshold =
        scenario.code ? scenario.code->sinr_for(level(orders[0][rank])) : scenario.sinr_threshold;
    draws.push_back(
        {fading, first.real() * std::sqrt(fading / length),
         threshold * from_decibels(scenario.power_error_db * normal_quantile(level(orders[1][rank])))});
  }
  return draws;
}

}  // namespace

std::vector<u32> devices_out_of_range(const Scenario& scenario) {
  constexpr double kPlainlyEnough = 10;  // Times an SNR at which most packets pass.
  std::vector<u32> devices;
  if (!scenario.has_powers()) return devices;
  const std::vector<LoneDraw> draws = lone_draws(scenario);
  const double usual = scenario.code ? scenario.code->sinr_for(0.3) : scenario.sinr_threshold;
  const double share = scenario.channel.steady_share();
  const double per_noise = scenario.max_power / scenario.noise_power;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (scenario.traffic->probabilities[device] == 0 ||
        scenario.snr(device, scenario.max_power) > kPlainlyEnough * usual)
      continue;
    const double steady = share == 0 ? 0 : share * scenario.steady_gain(device) * per_noise;
    const double scatter = (1 - share) * scenario.mean_gains[device] * per_noise;
    const double cross = 2 * std::sqrt(steady * scatter);
    const auto failures = std::ranges::count_if(draws, [&](const LoneDraw& draw) {
      return steady + cross * draw.along + scatter * draw.fading <= draw.needed;
    });
    if (2 * failures > std::ssize(draws)) devices.push_back(device);
  }
  return devices;
}

}  // namespace gfra::core
