#include "host/report/figures/columns.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <map>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

struct Quantity {
  std::string words;
  std::string unit = {};
};

const std::map<std::string, Quantity> kResultQuantities{
    {"normalized_throughput", {"Normalised throughput"}},
    {"throughput", {"Throughput", "packets per frame"}},
    {"slot_throughput", {"Throughput", "packets per slot"}},
    {"load_per_slot", {"Load", "packets per slot"}},
    {kLossColumn, {"Packet loss"}},
    {"average_power", {"Average power", "linear"}},
    {"average_power_dbm", {"Average power", "dBm"}},
    {"gain", {"Gain in normalised throughput"}},
    {"weighted_throughput", {"Weighted throughput"}},
    {"worst_device", {"Success of the worst device"}},
    {"value", {"Value at the target"}},
    {"delay", {"Mean delay", "frames"}},
    {"age", {"Mean age of information", "frames"}},
    {"sends_per_packet", {"Sends per packet"}},
    {"delivered", {"Share of packets delivered"}},
    {kLateColumn, {"Share of packets late or lost"}},
    {"optimum_gap", {"Gap to the optimum"}},
    {"with_power_error", {"Normalised throughput at 1 dB of error"}}};

const std::map<std::string, Quantity> kSettingQuantities{
    {"scenario", {"Scenario"}},
    {"slots", {"Slots"}},
    {"antennas", {"Antennas"}},
    {"sinr_threshold", {"SINR threshold", "linear"}},
    {"sinr_threshold_db", {"SINR threshold", "dB"}},
    {"noise_power", {"Noise power", "linear"}},
    {"noise_power_dbm", {"Noise power", "dBm"}},
    {"bandwidth_hz", {"Bandwidth", "Hz"}},
    {"noise_figure_db", {"Noise figure", "dB"}},
    {"max_power", {"Maximum power", "linear"}},
    {"max_power_dbm", {"Maximum power", "dBm"}},
    {"min_power", {"Minimum power", "linear"}},
    {"min_power_dbm", {"Minimum power", "dBm"}},
    {"power_levels", {"Power levels"}},
    {"power_error_db", {"Power error", "dB"}},
    {"power_step_db", {"Power step", "dB"}},
    {"activity.devices", {"Devices"}},
    {"activity.load", {"Load", "packets per frame"}},
    {"activity.poisson", {"Load", "packets per frame"}},
    {"code.bits", {"Bits in a packet"}},
    {"code.symbols", {"Symbols in a packet"}},
    {"power_offsets_db", {"Power offsets", "dB"}},
    {"activity.probabilities", {"Activity probability"}},
    {"activity.frame_seconds", {"Frame length", "s"}},
    {"channel.model", {"Channel"}},
    {"channel.gains", {"Mean gain", "linear"}},
    {"channel.gains_db", {"Mean gain", "dB"}},
    {"channel.k_factor", {"Rician K-factor", "linear"}},
    {"channel.k_factor_db", {"Rician K-factor", "dB"}},
    {"cell.radius_m", {"Cell radius", "m"}},
    {"cell.min_distance_m", {"Least distance", "m"}},
    {"cell.path_loss_db_at_1km", {"Path loss at 1 km", "dB"}},
    {"cell.path_loss_db_per_decade", {"Path loss", "dB per decade"}},
    {"cell.shadowing_db", {"Shadowing", "dB"}},
    {"receiver.model", {"Receiver"}},
    {"receiver.combiner", {"Combiner"}},
    {"receiver.cancellation", {"Cancellation"}},
    {"receiver.residual", {"Residual after cancellation"}},
    {"repetition.copies", {"Copies"}},
    {"repetition.max_copies", {"Most copies"}},
    {"repetition.segments", {"Segments"}},
    {"repetition.rounds", {"Decoding rounds"}},
    {"retransmission.attempts", {"Attempts"}},
    {"retransmission.retry_probability", {"Retry probability"}},
    {"retransmission.on_arrival", {"On arrival"}},
    {"retransmission.deadline", {"Deadline", "frames"}},
    {kWithinColumn, {"Delay", "frames"}},
    {"detection.miss", {"Miss rate"}},
    {"detection.false_alarm", {"False-alarm rate"}},
    {"train_frames", {"Training frames"}},
    {"batch", {"Batch", "frames"}},
    {"step", {"Step size"}},
    {"sharpness", {"Sharpness"}},
    {"l1", {"Weight of the power penalty"}},
    {"effort", {"Effort"}},
    {"frames_used", {"Frames used"}},
    {"tolerance", {"Throughput given up"}}};

Quantity quantity_of(const std::string& column) {
  for (const auto* known : {&kResultQuantities, &kSettingQuantities}) {
    if (known->contains(column)) return known->at(column);
  }
  std::string words = column;
  std::ranges::replace_if(
      words, [](char c) { return c == '_' || c == '.'; }, ' ');
  if (!words.empty() && words[0] >= 'a' && words[0] <= 'z')
    words[0] = static_cast<char>(std::toupper(words[0]));
  return {words};
}

bool is_pandas_index(const std::string& column) {
  return column.empty() || column == "index" || column.starts_with("unnamed:") ||
         column.starts_with("level_");
}

}  // namespace

std::vector<std::string> setting_columns(const Table& table) {
  const std::vector<std::string>& columns = table.columns();
  const auto method = std::ranges::find(columns, "method");
  // In gfra's own order all the columns before `method` are settings, even ones that a user has added.
  const bool in_order = std::none_of(columns.begin(), method, [](const std::string& name) {
    return kResultQuantities.contains(name) || name.ends_with("_low") || name.ends_with("_high");
  });
  std::vector<std::string> settings;
  for (auto column = columns.begin(); column != columns.end(); ++column) {
    const bool known =
        kSettingQuantities.contains(*column) ||
        is_one_of(column->substr(0, column->find('.') + 1),
                  {"activity.", "channel.", "cell.", "receiver.", "repetition.", "retransmission.",
                   "detection.", "code.", "objective.", "power_offsets_db."});
    if (known || (in_order && column < method && !is_pandas_index(*column))) settings.push_back(*column);
  }
  return settings;
}

std::string axis_label(const std::string& column) {
  const auto [words, unit] = quantity_of(column);
  return unit.empty() ? words : fmt::format("{} ({})", words, unit);
}

std::string setting_label(const std::string& column, const TableCell& value) {
  const auto [words, unit] = quantity_of(column);
  return fmt::format("{} = {}{}", words, value.text, unit.empty() || unit == "linear" ? "" : " " + unit);
}

std::vector<std::string> estimate_columns(const Table& table) {
  std::vector<std::string> estimates;
  std::ranges::copy_if(table.columns(), std::back_inserter(estimates), [&](const std::string& name) {
    return table.has(name + "_low") || (kResultQuantities.contains(name) && name != "load_per_slot");
  });
  if (table.has("normalized_throughput") && !table.has(kLossColumn)) estimates.emplace_back(kLossColumn);
  return estimates;
}

std::optional<Estimate> estimate_at(const Table& table, std::size_t row, const std::string& column) {
  if (column == kLossColumn && table.at(row, column).text.empty()) {
    const std::optional<Estimate> share = estimate_at(table, row, "normalized_throughput");
    return share ? std::optional(one_minus(*share)) : std::nullopt;
  }
  const auto number = [&](const std::string& name) {
    const TableCell cell = table.at(row, name);
    if (name != column && is_one_of(lower_case(cell.text), {"inf", "-inf"}))
      return std::optional(cell.text[0] == '-' ? -HUGE_VAL : HUGE_VAL);
    if (!cell.number && !cell.text.empty())
      refuse("row {}: {} = {}: must be a number", row + 1, name, shown(cell.text));
    return cell.number;
  };
  const std::optional<double> mean = number(column);
  if (!mean) return std::nullopt;
  // A row that a user has added by hand may have no interval.
  return Estimate{*mean, number(column + "_low").value_or(*mean), number(column + "_high").value_or(*mean)};
}

}  // namespace gfra::core
