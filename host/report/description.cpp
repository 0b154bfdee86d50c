// A scenario as it was understood.

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/report/results.hpp"

namespace gfra::core {
namespace {

constexpr u32 kMostDevicesShown = 20;

std::string power_text(const Scenario& scenario, double power) {
  return scenario.powers_in_dbm ? fmt::format("{:.2f} dBm", to_decibels(power))
                                : fmt::format("{:.6g}", power);
}

std::vector<double> in_decibels(std::vector<double> values) {
  for (double& value : values) value = to_decibels(std::max(value, 1e-100));
  return values;
}

/// Over the whole log, if there is one.
std::vector<double> probabilities_of(const Scenario& scenario) {
  if (!scenario.log) return scenario.traffic->probabilities;
  std::vector<double> shares;
  for (const u64 frames : scenario.log->active_frames)
    shares.push_back(static_cast<double>(frames) / static_cast<double>(scenario.log->frames));
  return shares;
}

void add_log(const Scenario& scenario, Output& output) {
  const LogSummary& log = *scenario.log;
  const auto newcomers = std::ranges::count(scenario.training->probabilities, 0.0);
  Json skipped = Json::array();
  u64 skipped_rows = 0;
  output.text += fmt::format("log              {} packets over {} frames; times read as {}\n", log.packets,
                             log.frames, log.times);
  output.text += fmt::format(
      "holdout          methods learn from the first {} frames and are scored on the last {}; {} devices are "
      "new there\n",
      scenario.training->listed.frames(), scenario.traffic->listed.frames(), newcomers);
  for (const auto& [reason, rows] : log.skipped) {
    skipped.push_back({{"reason", reason}, {"rows", rows.count}, {"first", rows.first}});
    skipped_rows += rows.count;
    output.text +=
        fmt::format("skipped          {} rows: {} (first at {})\n", rows.count, reason, rows.first);
  }
  if (skipped_rows == 0) output.text += "skipped          no rows\n";
  if (log.left_out != 0)
    output.text += fmt::format("left out         {} rows that are no packets\n", log.left_out);
  if (log.without_level != 0) output.text += fmt::format("without a level  {} packets\n", log.without_level);
  output.json.update({{"device_ids", log.device_ids},
                      {"observed_frames", log.frames},
                      {"packets", log.packets},
                      {"active_frames", log.active_frames},
                      {"training_frames", scenario.training->listed.frames()},
                      {"holdout_frames", scenario.traffic->listed.frames()},
                      {"new_devices", newcomers},
                      {"skipped_rows", skipped_rows},
                      {"skipped", skipped},
                      {"rows_left_out", log.left_out},
                      {"packets_without_level", log.without_level}});
}

void add_devices(const Scenario& scenario, std::span<const double> probabilities, Output& output) {
  Table table;
  for (u32 device = 0; device < std::min(scenario.devices(), kMostDevicesShown); ++device) {
    table.add_row().set("device", scenario.log ? scenario.log->device_ids[device] : std::to_string(device));
    table.set("probability", fmt::format("{:.6g}", probabilities[device]))
        .set("min power", power_text(scenario, scenario.min_powers[device]));
    table.set("SNR at max power",
              fmt::format("{:.1f} dB", to_decibels(scenario.snr(device, scenario.max_power))));
  }
  output.text += "\n" + table.text();
  if (scenario.devices() > kMostDevicesShown)
    output.text +=
        fmt::format("... and {} more; --json lists them all\n", scenario.devices() - kMostDevicesShown);
}

}  // namespace

Output description_output(const Scenario& scenario) {
  const std::vector<double> probabilities = probabilities_of(scenario);
  const double mean_active = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  const std::string& model = kChannelModels[static_cast<std::size_t>(scenario.channel.model)];
  const bool rician = scenario.channel.model == ChannelModel::rician;
  Output output;
  output.json = {
      {"devices", scenario.devices()},
      {"slots", scenario.slots},
      {"antennas", scenario.antennas},
      {"sinr_threshold", scenario.sinr_threshold},
      {"noise_power", scenario.noise_power},
      {"max_power", scenario.max_power},
      {"power_levels", scenario.power_levels},
      {"channel", model},
      {"mean_active", mean_active},
      {"events", scenario.traffic->events.size()},
      {"detection", {{"miss", scenario.detection.miss}, {"false_alarm", scenario.detection.false_alarm}}},
      {"probabilities", probabilities},
      {"min_powers", scenario.min_powers},
      {"mean_gains", scenario.mean_gains}};
  if (rician) output.json["k_factor"] = scenario.channel.k_factor;
  if (scenario.powers_in_dbm) {
    output.json.update({{"noise_power_dbm", to_decibels(scenario.noise_power)},
                        {"max_power_dbm", to_decibels(scenario.max_power)},
                        {"min_powers_dbm", in_decibels(scenario.min_powers)}});
  }
  for (u32 device = 0; !scenario.coefficients.empty() && scenario.coefficients.size() <= 1'000'000 &&
                       device < scenario.devices();
       ++device) {
    Json& row = output.json["coefficients"][device];
    for (const std::complex<double>& h : scenario.coefficients_of(device))
      row.push_back({h.real(), h.imag()});
  }
  output.text = fmt::format(
      "scenario         {}\ndevices          {}, of which {:.6g} are active in a frame\nslots            "
      "{}\nantennas         {}\n"
      "SINR threshold   {:.6g} ({:.2f} dB)\nnoise power      {}\nmax power        {}\nchannel          "
      "{}{}\n",
      printable(scenario.name), scenario.devices(), mean_active, scenario.slots, scenario.antennas,
      scenario.sinr_threshold, to_decibels(scenario.sinr_threshold),
      power_text(scenario, scenario.noise_power), power_text(scenario, scenario.max_power), model,
      rician ? fmt::format(", K-factor {:.6g}", scenario.channel.k_factor) : "");
  if (!scenario.traffic->events.empty())
    output.text += fmt::format("events           {}\n", scenario.traffic->events.size());
  if (scenario.detection.miss > 0 || scenario.detection.false_alarm > 0) {
    output.text += fmt::format("detection        miss {:g}, false alarm {:g}\n", scenario.detection.miss,
                               scenario.detection.false_alarm);
  }
  if (scenario.log) add_log(scenario, output);
  add_devices(scenario, probabilities, output);
  return output;
}

}  // namespace gfra::core
