// The [channel] and [cell] tables of a scenario, and its minimum powers.

#include <algorithm>
#include <limits>

#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/formats/number_table.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

/// One number for all devices, or one for each, under `name` or in decibels. Empty if neither is given.
std::vector<double> per_device(const Field& table, const std::string& name, const std::string& suffix,
                               Range range, u32 devices) {
  const std::optional<std::string> given = table.at_most_one({name, name + suffix});
  if (!given) return {};
  const Field field = table[*given];
  if (*given != name) range = {kDecibels.least, std::min(to_decibels(range.most) + 1e-9, kDecibels.most)};
  std::vector<double> values =
      field.json().is_number() ? std::vector(devices, field.number(range)) : read_vector(field, range);
  if (values.size() != devices)
    field.refuse(fmt::format("has {} values for {} devices; give one number, or one for each", values.size(),
                             devices));
  if (*given != name) std::ranges::transform(values, values.begin(), from_decibels);
  return values;
}

/// Puts columns headed re0, re1, im0, im1 in the order re0, im0, re1, im1.
void pair_named_columns(NumberTable& table) {
  std::vector<std::size_t> parts[2];
  for (std::size_t column = 0; column < table.header.size(); ++column) {
    parts[lower_case(table.header[column]).find("im") == std::string::npos ? 0 : 1].push_back(column);
  }
  if (parts[0].empty() || parts[0].size() != parts[1].size()) return;
  const std::vector<double> given = table.values;
  for (std::size_t index = 0; index < given.size(); ++index) {
    const std::size_t column = index % table.columns;
    table.values[index] = given[index - column + parts[column % 2][column / 2]];
  }
}

std::vector<double> coefficients_from_file(const Field& field, const Scenario& scenario) {
  NumberTable table = read_number_table(field);
  table.check({-1e50, 1e50}, field.key());
  if (table.rows != scenario.devices() || table.columns != std::size_t{2} * scenario.antennas) {
    field.refuse(fmt::format(
        "{} has {} rows of {} real numbers; {} devices on {} antennas need a row each, of {} complex numbers "
        "or (re, im) pairs",
        table.name, table.rows, table.columns, scenario.devices(), scenario.antennas, scenario.antennas));
  }
  pair_named_columns(table);
  return std::move(table.values);
}

std::vector<double> coefficients_from_list(const Field& field, const Scenario& scenario) {
  if (field.list_size() != scenario.devices()) {
    field.refuse(
        fmt::format("has {} rows for {} devices; give one for each", field.list_size(), scenario.devices()));
  }
  std::vector<double> parts;
  for (const Field& device : field.one_or_more()) {
    if (device.list_size() != scenario.antennas) {
      device.refuse(fmt::format("has {} entries, and antennas = {}; give [re, im] for each antenna",
                                device.list_size(), scenario.antennas));
    }
    for (const Field& antenna : device.one_or_more()) {
      const std::vector<double> pair = antenna.numbers({-1e50, 1e50});
      if (pair.size() != 2) antenna.refuse("must be [re, im]");
      parts.insert(parts.end(), pair.begin(), pair.end());
    }
  }
  return parts;
}

std::vector<std::complex<double>> read_coefficients(const Field& field, const Scenario& scenario) {
  const std::vector<double> parts =
      (names_file(field) ? coefficients_from_file : coefficients_from_list)(field, scenario);
  std::vector<std::complex<double>> coefficients;
  double gain = 0;
  for (std::size_t index = 0; index < parts.size(); index += 2) {
    gain += std::norm(coefficients.emplace_back(parts[index], parts[index + 1]));
    if (coefficients.size() % scenario.antennas != 0) continue;
    if (gain < kPositive.least)
      field.refuse(fmt::format("device {} has a channel of zero; remove the device, or give it one",
                               index / 2 / scenario.antennas));
    gain = 0;
  }
  return coefficients;
}

Cell read_cell(const Field& table) {
  table.allow(
      {"radius_m", "min_distance_m", "path_loss_db_at_1km", "path_loss_db_per_decade", "shadowing_db"});
  Cell cell;
  cell.radius = table["radius_m"].number({1e-3, 1e8});
  cell.min_distance = table["min_distance_m"].number_or(std::min(35.0, cell.radius), {1e-3, cell.radius});
  cell.loss_at_kilometre = table["path_loss_db_at_1km"].number({0, 300});
  cell.loss_per_decade = table["path_loss_db_per_decade"].number({0, 100});
  cell.shadowing = table["shadowing_db"].number_or(0, {0, 30});
  return cell;
}

/// Mean gains have several possible sources, and must have no more than one.
void read_gains(const Field& root, Scenario& scenario) {
  const Field channel = root["channel"];
  ChannelSpec& spec = scenario.channel;
  std::vector<Field> sources{root["activity"]["level_column"], root["cell"], channel["gains"],
                             channel["gains_db"]};
  if (spec.model == ChannelModel::fixed) sources.push_back(channel["coefficients"]);
  std::erase_if(sources, [](const Field& source) { return !source; });
  if (sources.size() > 1) sources[1].refuse(sources[0].key() + " sets the gains too; keep one of them");
  if (root["cell"]) spec.cell = read_cell(root["cell"]);
  if (spec.gains.empty()) spec.gains = per_device(channel, "gains", "_db", kPositive, scenario.devices());
  if (channel["coefficients"]) spec.coefficients = read_coefficients(channel["coefficients"], scenario);
  if (channel["coefficients"] && spec.model == ChannelModel::fading) {
    scenario.warnings.push_back(
        scenario.name + (sources.empty() ? ": under fading, channel.coefficients only set the mean gains"
                                         : ": under fading, channel.coefficients are not used"));
  }
}

}  // namespace

void read_channel(const Field& root, Scenario& scenario) {
  const Field channel = root["channel"];
  channel.allow(
      {"model", "seed", "draw", "headroom", "gains", "gains_db", "coefficients", "k_factor", "k_factor_db"});
  if (u64{scenario.devices()} * scenario.antennas > limits::kCoefficients) {
    root["antennas"].refuse(
        fmt::format("devices times antennas is over the limit of {}; use fewer", limits::kCoefficients));
  }
  ChannelSpec& spec = scenario.channel;
  spec.place = channel["headroom"].origin().place;
  spec.model = static_cast<ChannelModel>(channel["model"].choice(kChannelModels));
  spec.seed = {channel["seed"].seed_or(1), channel["draw"].seed_or(0)};
  spec.headroom = channel["headroom"].number_or(spec.headroom, kNotNegative);

  const bool infinite =
      channel["k_factor"] && channel["k_factor"].json() == std::numeric_limits<double>::infinity();
  const std::optional<double> k_factor =
      infinite ? kNotNegative.most : channel.linear_or_decibels("k_factor", "_db", kNotNegative);
  if (spec.model == ChannelModel::rician && !k_factor)
    channel["k_factor"].refuse("missing; a rician channel needs it, or k_factor_db");
  if (spec.model != ChannelModel::rician && k_factor)
    scenario.warnings.push_back(scenario.name + ": channel.k_factor is used only by the rician model");
  spec.k_factor = k_factor.value_or(0);

  read_gains(root, scenario);
  spec.min_powers = per_device(root, "min_power", "_dbm",
                               {0, scenario.max_power, false, "from 0 to max_power"}, scenario.devices());
  for (double& power : spec.min_powers) power = std::min(power, scenario.max_power);
}

}  // namespace gfra::core
