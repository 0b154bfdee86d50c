#include "host/scenario/read_scenario.hpp"

#include "host/base/limits.hpp"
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

Detection read_detection(const Field& detection) {
  detection.allow({"miss", "false_alarm"});
  const Detection errors{detection["miss"].number_or(0, kProbability),
                         detection["false_alarm"].number_or(0, kProbability)};
  if (errors.miss == 1 && errors.false_alarm == 0)
    detection["miss"].refuse("nobody would ever be seen; use a rate below 1");
  return errors;
}

}  // namespace

Scenario read_specification(const Document& document, Monitor& monitor, LogCache* cache) {
  const Field root(document);
  if (root["format"] && root["format"].whole(1, 1'000'000) > kFormat)
    root["format"].refuse("made for a later gfra; upgrade");
  root.allow({"slots", "antennas", "sinr_threshold", "sinr_threshold_db", "noise_power", "noise_power_dbm",
              "bandwidth_hz", "noise_figure_db", "max_power", "max_power_dbm", "min_power", "min_power_dbm",
              "power_levels", "activity", "channel", "cell", "detection", "format"});
  Scenario scenario;
  scenario.name = document.name;
  scenario.slots = static_cast<u32>(root["slots"].whole(1, limits::kSlots));
  scenario.antennas = static_cast<u32>(root["antennas"].whole(1, limits::kAntennas));
  scenario.sinr_threshold =
      required(root, "sinr_threshold", "_db", {limits::kLeastThreshold, limits::kMostThreshold});
  scenario.noise_power = read_noise(root);
  scenario.max_power = required(root, "max_power", "_dbm", kPositive);
  scenario.powers_in_dbm = static_cast<bool>(root["max_power_dbm"]);
  if (root["power_levels"]) scenario.power_levels = static_cast<u32>(root["power_levels"].whole(1, 1000));
  scenario.detection = read_detection(root["detection"]);
  if (!root["max_power_dbm"] && (root["noise_power_dbm"] || root["bandwidth_hz"])) {
    scenario.warnings.push_back(
        fmt::format("{}: the noise is in dBm, so max_power = {} is taken as milliwatts", scenario.name,
                    scenario.max_power));
  }
  read_activity(root["activity"], scenario, monitor, cache);
  check_dbm_keys(root, scenario);
  read_channel(root, scenario, monitor);
  if (!document.file.empty()) scenario.files.push_back(fs::absolute(document.file));
  for (const auto& [name, path] : data_files(document)) scenario.files.push_back(fs::absolute(path));
  return scenario;
}

}  // namespace gfra::core
