#include "host/scenario/scenario.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/statistics/quantiles.hpp"
#include "kernels/model/smoothed/exp.hpp"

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

double Scenario::round_up_to_step(double power) const {
  if (power_step_db == 0 || power <= 0) return power;
  const double steps = std::max(std::floor(to_decibels(max_power / power) / power_step_db + 1e-9), 0.0);
  return power_at_step(steps);
}

double Scenario::power_at_step(double steps) const {
  return max_power * portable_exp(-steps * power_step_db * std::numbers::ln10 / 10);
}

double Scenario::most_snr() const {
  constexpr double kLargestNormal = 6.6;  // That the kernels draw.
  constexpr double kRoomForFadingDb = 7;
  const double room = fixed_channel() ? kRoomForFadingDb : 0;
  return limits::kMeanSnr * from_decibels(std::min(room - kLargestNormal * power_error_db, 0.0));
}

double Retransmission::longest_life() const {
  double frames = HUGE_VAL;
  if (attempts) {
    // Chernoff's bound on having had too few retries, where ln(10^12) is 28.
    const double retries = *attempts - 1;
    const double enough = retries + 28 + std::sqrt(28 * (28 + 2 * retries));
    frames = 1 + (retry_probability == 1 || retries == 0 ? retries : std::ceil(enough / retry_probability));
  }
  return deadline ? std::min<double>(frames, *deadline) : frames;
}

Scenario with_single_try(Scenario scenario) {
  scenario.retransmission.reset();
  if (scenario.objective.kind->spans_frames) scenario.objective = {};
  return scenario;
}

Scenario as_in_paper(Scenario scenario) {
  scenario.receiver = {};
  scenario.repetition = {};
  scenario.power_error_db = 0;
  scenario.code = nullptr;
  return with_single_try(std::move(scenario));
}

void warn_of(const Scenario& scenario, const std::string& subject, Monitor& monitor) {
  std::map<std::string, int> times_given;
  for (const std::string& warning : scenario.warnings) {
    std::string topic = warning.starts_with(scenario.name) ? warning.substr(scenario.name.size()) : warning;
    std::erase_if(topic, [](char c) { return is_digit(c) || c == '.' || c == '-' || c == '+' || c == 'e'; });
    monitor.warn_once(topic + std::to_string(times_given[topic]++), subject, warning);
  }
}

}  // namespace gfra::core
