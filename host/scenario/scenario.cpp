#include "host/scenario/scenario.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "host/statistics/quantiles.hpp"

namespace gfra::core {

double Scenario::steady_gain(u32 device) const {
  double sum = 0;
  for (const std::complex<double>& h : coefficients_of(device))
    sum += h.real() * h.real() + h.imag() * h.imag();
  return sum;
}

double Scenario::gain(u32 device) const {
  const double steady = channel.steady_share();
  return (steady == 0 ? 0 : steady * steady_gain(device)) + (1 - steady) * antennas * mean_gains[device];
}

double Scenario::lone_power(u32 device) const {
  constexpr double kLoneOutage = 0.1;
  const double steady = channel.steady_share();
  double reliable_gain = gain(device) / (1 + kMargin);
  if (!fixed_channel()) {
    const double scatter = (1 - steady) * mean_gains[device];
    const double offset = steady == 0 ? 0 : steady * steady_gain(device) / scatter;
    reliable_gain = std::min(reliable_gain, scatter * channel_gain_quantile(antennas, offset, kLoneOutage));
  }
  return sinr_threshold * noise_power / reliable_gain;
}

double Scenario::leakage(u32 a, u32 b) const {
  const std::span x = coefficients_of(a);
  const std::span y = coefficients_of(b);
  double re = 0;
  double im = 0;
  for (u32 antenna = 0; antenna < antennas; ++antenna) {
    re += x[antenna].real() * y[antenna].real() + x[antenna].imag() * y[antenna].imag();
    im += x[antenna].imag() * y[antenna].real() - x[antenna].real() * y[antenna].imag();
  }
  return antennas == 1 ? 1 : (re * re + im * im) / (steady_gain(a) * steady_gain(b));
}

double rank_key(double snr) {
  constexpr u64 kDropped = 1 << 12;
  return std::bit_cast<double>((std::bit_cast<u64>(snr) + kDropped / 2) / kDropped * kDropped);
}

std::vector<u32> by_strength(const Scenario& scenario, std::span<const double> powers) {
  std::vector<double> keys(powers.size());
  for (u32 device = 0; device < keys.size(); ++device)
    keys[device] = rank_key(scenario.snr(device, powers[device]));
  std::vector<u32> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](u32 device) { return keys[device]; });
  return order;
}

}  // namespace gfra::core
