#include "host/scenario/scenario.hpp"

#include <algorithm>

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

}  // namespace gfra::core
