// A scenario whose activity is a packet log: methods get its earlier part, and are scored on the rest.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/formats/heading.hpp"
#include "host/logs/time_pattern.hpp"
#include "host/scenario/read_scenario.hpp"
#include "host/scenario/suspicious_values.hpp"

namespace gfra::core {
namespace {

/// A name, or a position from 0.
LogColumn read_column(const Field& field, const char* key) {
  if (!field.json().is_number()) return {key, field.text()};
  const std::uint64_t position = field.whole(0, limits::kLogLineBytes);
  return {key, std::to_string(position), position};
}

/// Tables within `where` spell a path, as its dotted keys do.
void read_filters(const Field& table, const std::string& prefix, std::vector<RowFilter>& filters) {
  for (const std::string& key : table.keys()) {
    if (table[key].is_table()) {
      read_filters(table[key], prefix + key + ".", filters);
      continue;
    }
    RowFilter filter{{"where", prefix + key}, {}};
    for (const Field& value : table[key].one_or_more()) {
      if (value.json().is_structured())
        value.refuse("must be a text, a number, true or false, or a list of them");
      filter.values.push_back(value.is_text() ? value.text() : json_text(value.json()));
    }
    filters.push_back(std::move(filter));
  }
}

std::vector<LogColumn> read_parts(const Field& activity, const char* key, const char* usual_name) {
  if (!activity[key]) return {{key, usual_name}};
  std::vector<LogColumn> parts;
  for (const Field& part : activity[key].one_or_more()) parts.push_back(read_column(part, key));
  return parts;
}

LogColumns read_columns(const Field& activity) {
  LogColumns columns{read_parts(activity, "time_column", "time"),
                     read_parts(activity, "device_column", "device")};
  if (activity["counter_column"]) columns.counter = read_column(activity["counter_column"], "counter_column");
  if (const Field level = activity["level_column"]) {
    columns.level = read_column(level, "level_column");
    if (Heading(columns.level->name).has({"dbw", "mw", "watt"}))
      level.refuse("is named as if it were not in dBm; convert its levels to dBm, and rename it");
  }
  if (activity["rows"]) columns.rows = {"rows", activity["rows"].text()};
  read_filters(activity["where"], "", columns.where);
  // In a file with no header, a filter can only name its column by position.
  for (RowFilter& filter : columns.where) {
    const std::string& name = filter.column.name;
    if (columns.device[0].position && !name.empty() && name.size() < 7 && std::ranges::all_of(name, is_digit))
      filter.column.position = std::stoul(name);
  }
  return columns;
}

TimeFormat read_time_format(const Field& activity) {
  TimeFormat format;
  if (const Field unit = activity["time_unit"]) {
    std::vector<std::string> symbols;
    symbols.reserve(kTimeUnits.size());
    for (const TimeUnit& known : kTimeUnits) symbols.emplace_back(known.symbol);
    format.unit = unit.is_text() ? find_time_unit(unit.text()) : std::nullopt;
    if (!format.unit) format.unit = kTimeUnits.at(unit.choice(symbols));
  }
  if (const Field pattern = activity["time_format"]) {
    format.pattern = pattern.text();
    if (const std::string why = why_not_time_pattern(format.pattern); !why.empty()) pattern.refuse(why);
  }
  if (activity["date_order"]) format.date_order = activity["date_order"].choice(kDateOrders);
  if (const Field wrap = activity["time_wrap"]) {
    const Range periods{1e-6, 1e20, false, "the count at which the time starts again, or 0 if it never does"};
    format.wrap = wrap.json() == 0 ? 0 : wrap.number(periods);
  }
  return format;
}

std::shared_ptr<const PacketLog> fetch(const Field& activity, Monitor& monitor, LogCache* cache) {
  LogRequest request{
      {}, read_columns(activity), activity["frame_seconds"].number({1e-6, 1e9}), read_time_format(activity)};
  for (const Field& source : activity["log"].one_or_more()) {
    // Python hands over a data frame as it does an array, and a sweep stores it as one.
    if (source.is_table()) source.allow({"file"});
    const Field file = source.is_table() ? source["file"] : source;
    if (file.holds_array()) {
      request.data_frame = file.held_bytes();
    } else {
      request.sources.push_back(file.path());
    }
  }
  if (cache == nullptr) return std::make_shared<PacketLog>(read_packet_log(request, monitor));
  Json key{{"log", Json::array({fingerprint(request.data_frame)})}};
  for (const std::string& name : activity.keys()) {
    if (!is_one_of(name, {"log", "holdout", "level_sent_dbm"})) key[name] = activity[name].json();
  }
  for (const fs::path& source : request.sources) key["log"].push_back(source.string());
  const std::scoped_lock lock(cache->mutex);
  if (cache->request != json_text(key)) cache->log = fetch(activity, monitor, nullptr);
  cache->request = json_text(key);
  return cache->log;
}

std::shared_ptr<const Traffic> part_of(const PacketLog& log, u32 first, u32 end) {
  const auto& [offsets, devices] = log.frames;
  FrameList list{{offsets.begin() + first, offsets.begin() + end + 1},
                 {devices.begin() + offsets[first], devices.begin() + offsets[end]}};
  for (u32& offset : list.offsets) offset -= offsets[first];
  return std::make_shared<Traffic>(
      Traffic::replayed(std::move(list), static_cast<u32>(log.summary.device_ids.size()), true));
}

/// A device that has no level gets the median of those that have.
std::vector<double> gains_from_levels(const Field& activity, Scenario& scenario) {
  const Field sent = activity["level_sent_dbm"];
  const double sent_power = sent ? from_decibels(sent.number(kDecibels)) : scenario.max_power;
  std::vector<double> gains = scenario.log->mean_levels;
  std::vector<double> known = gains;
  std::erase(known, 0.0);
  if (known.empty())
    activity["level_column"].refuse("no row has a level there; name a column of received levels in dBm");
  std::ranges::sort(known);
  if (known.size() < gains.size()) {
    scenario.warnings.push_back(fmt::format(
        "{}: {} devices, such as {}, have no level in the log, and get the median gain", scenario.name,
        gains.size() - known.size(),
        shown(scenario.device_label(static_cast<u32>(std::ranges::find(gains, 0.0) - gains.begin())))));
  }
  for (double& gain : gains) gain = (gain == 0 ? known[known.size() / 2] : gain) / sent_power;
  return gains;
}

}  // namespace

void read_log(const Field& activity, Scenario& scenario, Monitor& monitor, LogCache* cache) {
  const double holdout = activity["holdout"].number_or(0.3, {0, 0.999, false, "a share from 0 to below 1"});
  if (activity["level_sent_dbm"] && !activity["level_column"])
    activity["level_sent_dbm"].refuse("goes with level_column");
  const std::shared_ptr<const PacketLog> log = fetch(activity, monitor, cache);
  scenario.log = {log, &log->summary};
  scenario.warnings.insert(scenario.warnings.end(), log->summary.warnings.begin(),
                           log->summary.warnings.end());
  const u32 frames = log->frames.frames();
  if (holdout == 0 || frames == 1) {
    scenario.warnings.push_back(
        scenario.name + (frames == 1
                             ? ": the whole log falls in one frame; check frame_seconds and time_unit"
                             : ": with holdout = 0, methods are scored on the frames that they learn from"));
    scenario.training = scenario.traffic = part_of(*log, 0, frames);
  } else {
    // The first and the last frame each hold a packet, so neither part is silent.
    const u32 earlier = frames - std::clamp(static_cast<u32>(std::lround(holdout * frames)), 1U, frames - 1);
    scenario.training = part_of(*log, 0, earlier);
    scenario.traffic = part_of(*log, earlier, frames);
    check_holdout(activity, scenario);
  }
  if (activity["level_column"]) scenario.channel.gains = gains_from_levels(activity, scenario);
}

}  // namespace gfra::core
