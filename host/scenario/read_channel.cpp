// The [channel] and [cell] tables of a scenario, and its minimum powers.

#include <algorithm>
#include <limits>

#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/logs/log_devices.hpp"
#include "host/scenario/device_ids.hpp"
#include "host/scenario/read_scenario.hpp"
#include "host/scenario/suspicious_values.hpp"

namespace gfra::core {
namespace {

/// One number for all devices or one for each, as it was given: under `name`, or in decibels.
struct DeviceValues {
  Field key;
  bool in_decibels;
  NumberTable table;

  [[nodiscard]] std::vector<double> linear() const {
    std::vector<double> values = table.values;
    if (in_decibels) std::ranges::transform(values, values.begin(), from_decibels);
    return values;
  }
};

std::optional<DeviceValues> read_device_values(const Field& table, const std::string& name,
                                               const std::string& suffix, Range range, Scenario& scenario,
                                               Monitor& monitor) {
  const std::optional<std::string> given = table.at_most_one({name, name + suffix});
  if (!given) return std::nullopt;
  const Field field = table[*given];
  const u32 devices = scenario.devices();
  if (*given != name) range = {kDecibels.least, std::min(to_decibels(range.most) + 1e-9, kDecibels.most)};
  NumberTable column;
  if (field.json().is_number()) {
    column.name = field.origin().place;
    column.values.assign(devices, field.number(range));
  } else {
    column = read_device_column(field, range, devices, scenario, monitor);
  }
  if (column.values.size() != devices)
    field.refuse(fmt::format("has {} values for {} devices; give one number, or one for each",
                             column.values.size(), devices));
  return DeviceValues{field, *given != name, std::move(column)};
}

void read_min_powers(const Field& root, Scenario& scenario, Monitor& monitor) {
  const std::optional<DeviceValues> given = read_device_values(
      root, "min_power", "_dbm", {0, scenario.max_power, false, "from 0 to max_power"}, scenario, monitor);
  if (!given) return;
  scenario.channel.min_powers = given->linear();
  for (double& power : scenario.channel.min_powers) power = std::min(power, scenario.max_power);
  if (!given->in_decibels) return;
  const std::vector<double>& dbm = given->table.values;
  const auto least = static_cast<std::size_t>(std::ranges::min_element(dbm) - dbm.begin());
  const std::string warning = check_dbm(dbm[least], given->table.place(least) + ": min_power_dbm");
  if (!warning.empty()) scenario.warnings.push_back(warning);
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
void read_gains(const Field& root, Scenario& scenario, Monitor& monitor) {
  const Field channel = root["channel"];
  ChannelSpec& spec = scenario.channel;
  std::vector<Field> sources{root["activity"]["level_column"], root["cell"], channel["gains"],
                             channel["gains_db"]};
  if (spec.model == ChannelModel::fixed) sources.push_back(channel["coefficients"]);
  std::erase_if(sources, [](const Field& source) { return !source; });
  if (sources.size() > 1) sources[1].refuse(sources[0].key() + " sets the gains too; keep one of them");
  if (root["cell"]) spec.cell = read_cell(root["cell"]);
  if (const std::optional<DeviceValues> gains =
          read_device_values(channel, "gains", "_db", kPositive, scenario, monitor)) {
    spec.gains = gains->linear();
    NumberTable decibels = gains->table;
    std::ranges::transform(spec.gains, decibels.values.begin(), to_decibels);
    check_for_losses(gains->key, decibels, scenario);
  }
  if (channel["coefficients"])
    spec.coefficients = read_coefficients(channel["coefficients"], scenario, monitor);
  if (channel["coefficients"] && spec.model == ChannelModel::fading) {
    scenario.warnings.push_back(
        scenario.name + (sources.empty() ? ": under fading, channel.coefficients only set the mean gains"
                                         : ": under fading, channel.coefficients are not used"));
  }
}

/// The default keeps the integers of scenarios that were stored before there was a choice.
void read_draws_by(const Field& field, Scenario& scenario) {
  ChannelSpec& spec = scenario.channel;
  const bool by_id = field && field.choice({"order", "id"}) == 1;
  if (by_id && scenario.device_names().empty())
    field.refuse(
        "the devices have no ids; take them from a log or from a file with a column of ids, or leave this "
        "out");
  for (const std::string& id : by_id ? scenario.device_names() : std::span<const std::string>())
    spec.addresses.push_back(
        fingerprint(device_identity(id, scenario.log ? scenario.log->device_columns : 1)));
  if (!field && scenario.log && spec.is_drawn())
    scenario.warnings.push_back(
        scenario.name +
        ": channels are drawn in the order of the log's devices, so each changes if another device is "
        "absent; set channel.draws_by = \"id\" to tie them to the ids, or to \"order\" to keep this");
}

}  // namespace

void read_channel(const Field& root, Scenario& scenario, Monitor& monitor) {
  const Field channel = root["channel"];
  channel.allow({"model", "seed", "draw", "headroom", "gains", "gains_db", "coefficients", "k_factor",
                 "k_factor_db", "coherence", "draws_by"});
  if (u64{scenario.devices()} * scenario.antennas > limits::kCoefficients) {
    root["antennas"].refuse(
        fmt::format("devices times antennas is over the limit of {}; use fewer", limits::kCoefficients));
  }
  ChannelSpec& spec = scenario.channel;
  spec.place = channel["headroom"].origin().place;
  const bool rayleigh = channel["model"].is_text() && lower_case(channel["model"].text()) == "rayleigh";
  spec.model =
      rayleigh ? ChannelModel::fading : static_cast<ChannelModel>(channel["model"].choice(kChannelModels));
  spec.coherent_by_slot = channel["coherence"] && channel["coherence"].choice({"frame", "slot"}) == 1;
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

  if (spec.model == ChannelModel::awgn && channel["coefficients"])
    channel["coefficients"].refuse("an awgn channel has only gains; use channel.gains, or model = \"fixed\"");
  if (scenario.traffic->poisson && spec.model != ChannelModel::awgn && spec.model != ChannelModel::fading)
    channel["model"].refuse(
        "gives each device a channel of its own, and Poisson traffic has no devices; use awgn or fading");
  if (scenario.traffic->poisson && root["cell"])
    root["cell"].refuse(
        "gives each device a gain of its own, and Poisson senders are all equal; use channel.gains_db");
  read_gains(root, scenario, monitor);
  check_for_missing_gains(root, scenario);
  read_min_powers(root, scenario, monitor);
  read_draws_by(channel["draws_by"], scenario);
}

}  // namespace gfra::core
