// From a channel's specification to one channel. A device's draws depend on the seed and its own
// index or id alone, so a network with more devices starts with the same ones.

#include <algorithm>
#include <cmath>

#include "host/base/error.hpp"
#include "host/base/host_random.hpp"
#include "host/base/units.hpp"
#include "host/scenario/scenario.hpp"
#include "host/statistics/quantiles.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

enum Item : std::uint8_t { kCoefficients, kPlacement };
constexpr std::size_t kDevicesPerSlice = 4096;

u64 address_of(const Scenario& scenario, u32 device) {
  return scenario.channel.addresses.empty() ? device : scenario.channel.addresses[device];
}

double place_in_cell(const Cell& cell, HostRandom random) {
  const double inner = cell.min_distance * cell.min_distance;
  const double metres = std::sqrt(inner + random.uniform() * (cell.radius * cell.radius - inner));
  return from_decibels(cell.shadowing * random.normal() - cell.loss_at_kilometre -
                       cell.loss_per_decade * std::log10(metres / 1000));
}

void set_mean_gains(Scenario& scenario, const Stream& stream) {
  const ChannelSpec& spec = scenario.channel;
  scenario.mean_gains = spec.gains;
  if (!spec.gains.empty()) return;
  scenario.mean_gains.resize(scenario.devices(), 1);
  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (spec.cell)
      scenario.mean_gains[device] =
          place_in_cell(*spec.cell, {stream, address_of(scenario, device), kPlacement});
    if (!spec.cell && !spec.coefficients.empty())
      scenario.mean_gains[device] = scenario.steady_gain(device) / scenario.antennas;
  }
}

/// By device: the gain that gives it the headroom. Zero where there is nothing to draw again for.
std::vector<double> gains_to_reach(const Scenario& scenario) {
  constexpr double kMostAttempts = 1e4;
  constexpr double kMostAttemptsInAll = 2e8;
  const ChannelSpec& spec = scenario.channel;
  const double needed =
      spec.headroom * scenario.sinr_threshold * scenario.noise_power * (1 + kMargin) / scenario.max_power;
  std::vector<double> targets(scenario.devices(), spec.min_powers.empty() ? needed : 0);
  double attempts_in_all = 0;
  for (u32 device = 0; device < targets.size(); ++device) {
    const double chance = channel_gain_tail(scenario.antennas, targets[device] / scenario.mean_gains[device]);
    if (chance * kMostAttempts >= 1 && attempts_in_all + 1 / chance <= kMostAttemptsInAll) {
      attempts_in_all += 1 / chance;
      continue;
    }
    if (spec.model == ChannelModel::fixed) {
      refuse(
          "{}: channel.headroom = {} is out of reach: device {} needs a gain of {:.3g}, and its mean is "
          "{:.3g}. Raise max_power, or lower sinr_threshold, noise_power or headroom (0 keeps every first "
          "draw)",
          spec.place, spec.headroom, device, needed, scenario.mean_gains[device] * scenario.antennas);
    }
    targets[device] = 0;
  }
  return targets;
}

void draw_coefficients(Scenario& scenario, const Stream& stream) {
  const std::vector<double> targets = gains_to_reach(scenario);
  scenario.coefficients.resize(std::size_t{scenario.devices()} * scenario.antennas);
  parallel_slices(scenario.devices(), kDevicesPerSlice, [&](std::size_t first, std::size_t end) {
    for (auto device = static_cast<u32>(first); device < end; ++device) {
      HostRandom random(stream, address_of(scenario, device), kCoefficients);
      const std::span row(scenario.coefficients.data() + std::size_t{device} * scenario.antennas,
                          scenario.antennas);
      do {
        for (std::complex<double>& h : row) h = std::sqrt(scenario.mean_gains[device]) * random.gaussian();
      } while (scenario.steady_gain(device) <= targets[device]);
    }
  });
}

void set_min_powers(Scenario& scenario) {
  scenario.min_powers = scenario.channel.min_powers;
  if (!scenario.min_powers.empty()) return;
  scenario.min_powers.resize(scenario.devices());
  parallel_slices(scenario.devices(), kDevicesPerSlice, [&](std::size_t first, std::size_t end) {
    for (auto device = static_cast<u32>(first); device < end; ++device)
      scenario.min_powers[device] = scenario.lone_power(device);
  });
  const auto too_weak = [&](double power) { return power > scenario.max_power; };
  const auto first = std::ranges::find_if(scenario.min_powers, too_weak);
  if (first == scenario.min_powers.end()) return;
  scenario.warnings.push_back(
      fmt::format("{}: {} of {} devices need more than max_power = {:g} even alone (device {} needs {:.4g}); "
                  "their minimum power is max_power",
                  scenario.name, std::ranges::count_if(scenario.min_powers, too_weak), scenario.devices(),
                  scenario.max_power, first - scenario.min_powers.begin(), *first));
  std::ranges::replace_if(scenario.min_powers, too_weak, scenario.max_power);
}

}  // namespace

void realise(Scenario& scenario) {
  const Stream stream = scenario.channel.seed.stream(Role::network);
  scenario.coefficients = scenario.channel.coefficients;
  set_mean_gains(scenario, stream);
  if (scenario.channel.steady_share() == 0) {
    scenario.coefficients.clear();
  } else if (scenario.channel.model == ChannelModel::awgn) {
    for (const double gain : scenario.mean_gains) scenario.coefficients.emplace_back(std::sqrt(gain));
  } else if (scenario.coefficients.empty()) {
    draw_coefficients(scenario, stream);
  }
  for (u32 device = 0; device < scenario.devices(); ++device) {
    const double snr = scenario.snr(device, scenario.max_power);
    if (snr <= scenario.most_snr()) continue;
    refuse(
        "{}: at max_power, device {} is {:.0f} dB above noise_power, over the limit of {:.0f} dB{}; check "
        "the units of the powers, and give the path loss in channel.gains_db, a [cell] or "
        "activity.level_column",
        scenario.channel.place, device, to_decibels(snr), to_decibels(scenario.most_snr()),
        scenario.power_error_db > 0 ? " at this power_error_db" : "");
  }
  set_min_powers(scenario);
}

Scenario redrawn(Scenario scenario, u64 draws) {
  if (draws == 0) return scenario;
  scenario.channel.seed.draw += draws;
  scenario.warnings.clear();
  realise(scenario);
  return scenario;
}

}  // namespace gfra::core
