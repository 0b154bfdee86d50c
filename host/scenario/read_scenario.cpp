#include "host/scenario/read_scenario.hpp"

#include <fmt/ranges.h>

#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/base/version.hpp"
#include "host/scenario/suspicious_values.hpp"

namespace gfra::core {
namespace {

double required(const Field& table, const std::string& name, const std::string& suffix, Range range) {
  const std::optional<double> value = table.linear_or_decibels(name, suffix, range);
  if (!value) table[name].refuse(fmt::format("missing; add it, or {}{}", name, suffix));
  return *value;
}

double read_noise(const Field& root) {
  constexpr double kThermalDbmPerHertz = -174;
  if (root.at_most_one({"noise_power", "noise_power_dbm", "bandwidth_hz"}) != "bandwidth_hz") {
    if (root["noise_figure_db"])
      root["noise_figure_db"].refuse("goes with bandwidth_hz, in place of noise_power");
    return required(root, "noise_power", "_dbm", kPositive);
  }
  return root["bandwidth_hz"].number({1e-3, 1e12}) *
         from_decibels(kThermalDbmPerHertz + root["noise_figure_db"].number_or(0, {0, 100}));
}

const std::vector<std::string> kRadioKeys{"antennas",
                                          "sinr_threshold",
                                          "sinr_threshold_db",
                                          "noise_power",
                                          "noise_power_dbm",
                                          "bandwidth_hz",
                                          "noise_figure_db",
                                          "max_power",
                                          "max_power_dbm",
                                          "min_power",
                                          "min_power_dbm",
                                          "power_levels",
                                          "power_error_db",
                                          "power_step_db",
                                          "channel",
                                          "cell",
                                          "code",
                                          "power_offsets_db"};

double read_threshold(const Field& root, const Scenario& scenario) {
  constexpr double kUsualErrorRate = 0.1;
  if (!scenario.code || root["sinr_threshold"] || root["sinr_threshold_db"])
    return required(root, "sinr_threshold", "_db", {limits::kLeastThreshold, limits::kMostThreshold});
  const double threshold = scenario.code->sinr_for(kUsualErrorRate);
  if (std::isinf(threshold))
    root["code"].refuse(
        "never gets down to an error rate of 0.1, which sets the minimum powers; add points, or "
        "sinr_threshold_db");
  return std::max(threshold, limits::kLeastThreshold);
}

void read_radio(const Field& root, Scenario& scenario, Monitor& monitor) {
  const Field model = root["channel"]["model"];
  const bool awgn = model.is_text() && lower_case(model.text()) == "awgn";
  if (root["antennas"] || !awgn)
    scenario.antennas = static_cast<u32>(root["antennas"].whole(1, limits::kAntennas));
  if (awgn && scenario.antennas != 1)
    root["antennas"].refuse(
        "an awgn channel has one antenna; remove this key, or choose another channel.model");
  read_code(root, scenario, monitor);
  scenario.sinr_threshold = read_threshold(root, scenario);
  scenario.power_offsets = read_power_offsets(root["power_offsets_db"]);
  scenario.noise_power = read_noise(root);
  scenario.max_power = required(root, "max_power", "_dbm", kPositive);
  scenario.powers_in_dbm = static_cast<bool>(root["max_power_dbm"]);
  if (root["power_levels"]) scenario.power_levels = static_cast<u32>(root["power_levels"].whole(1, 1000));
  scenario.power_error_db = root["power_error_db"].number_or(0, {0, limits::kPowerErrorDb});
  scenario.power_step_db = root["power_step_db"].number_or(0, {0, 100});
  if (scenario.power_step_db > 0 && scenario.power_step_db < 1e-4)
    root["power_step_db"].refuse("is finer than single precision can follow; use 0 for no steps");
  if (!root["max_power_dbm"] && (root["noise_power_dbm"] || root["bandwidth_hz"])) {
    scenario.warnings.push_back(
        fmt::format("{}: the noise is in dBm, so max_power = {} is taken as milliwatts", scenario.name,
                    scenario.max_power));
  }
  check_mmse_threshold(root, scenario);
}

/// Gives every device one power, at which it is decoded alone, so that methods need not ask what the receiver
/// is.
void stand_in_for_radio(const Field& root, Scenario& scenario) {
  std::vector<std::string> unused = kRadioKeys;
  std::erase_if(unused, [&](const std::string& key) { return !root[key]; });
  if (!unused.empty())
    scenario.warnings.push_back(
        fmt::format("{}: the collision receiver does not use {}", scenario.name, fmt::join(unused, ", ")));
  scenario.channel = {};
  scenario.channel.coefficients.assign(scenario.devices(), 2);
  scenario.channel.min_powers.assign(scenario.devices(), scenario.max_power);
}

}  // namespace

Scenario read_specification(const Document& document, Monitor& monitor, LogCache* cache) {
  const Field root(document);
  if (root["format"] && root["format"].whole(1, 1'000'000) > kFormat)
    root["format"].refuse("made for a later gfra; upgrade");
  std::vector<std::string> keys{"slots",          "activity",  "receiver",  "repetition",
                                "retransmission", "detection", "objective", "format"};
  keys.insert(keys.begin() + 1, kRadioKeys.begin(), kRadioKeys.end());
  root.allow(keys);
  Scenario scenario;
  scenario.name = document.name;
  scenario.slots = static_cast<u32>(root["slots"].whole(1, limits::kSlots));
  read_receiver(root["receiver"], scenario);
  read_repetition(root["repetition"], scenario);
  if (scenario.has_powers()) read_radio(root, scenario, monitor);
  read_activity(root["activity"], scenario, monitor, cache);
  if (scenario.has_powers()) {
    check_dbm_keys(root, scenario);
    read_channel(root, scenario, monitor);
  } else {
    stand_in_for_radio(root, scenario);
  }
  if (scenario.traffic->poisson && root["detection"])
    root["detection"].refuse("Poisson traffic has no devices to miss or imagine; remove this table");
  read_detection(root["detection"], scenario, monitor);
  read_retransmission(root["retransmission"], scenario);
  read_objective(root["objective"], scenario, monitor);
  if (!document.file.empty()) scenario.files.push_back(fs::absolute(document.file));
  for (const auto& [name, path] : data_files(document)) scenario.files.push_back(fs::absolute(path));
  return scenario;
}

}  // namespace gfra::core
