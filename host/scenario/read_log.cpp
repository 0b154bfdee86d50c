// A scenario whose activity is a packet log: methods get its earlier part, and are scored on the rest.

#include <algorithm>

#include "host/base/units.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

LogRequest read_request(const Field& activity) {
  const auto column = [&](const char* key, const char* otherwise) {
    return activity[key] ? activity[key].text() : otherwise;
  };
  LogRequest request;
  for (const Field& file : activity["log"].one_or_more()) request.files.push_back(file.path());
  request.columns = {column("time_column", "time"), column("device_column", "device"),
                     column("level_column", "")};
  request.frame_seconds = activity["frame_seconds"].number({1e-6, 1e9});
  if (activity["time_unit"])
    request.time_unit = kTimeUnits[activity["time_unit"].choice({"s", "ms", "us", "ns"})];
  if (activity["date_order"]) {
    request.date_order = activity["date_order"].choice({"day-first", "month-first"}) == 0
                             ? DateOrder::day_first
                             : DateOrder::month_first;
  }
  return request;
}

std::shared_ptr<const PacketLog> fetch(const LogRequest& request, LogCache* cache) {
  if (cache == nullptr) return std::make_shared<PacketLog>(read_packet_log(request));
  Json key{request.columns.time,
           request.columns.device,
           request.columns.level,
           request.frame_seconds,
           request.time_unit ? request.time_unit->symbol : "",
           request.date_order};
  for (const fs::path& file : request.files) key.push_back(file.string());
  const std::scoped_lock lock(cache->mutex);
  if (cache->request != to_json(key)) cache->log = fetch(request, nullptr);
  cache->request = to_json(key);
  return cache->log;
}

std::shared_ptr<const Traffic> part_of(const PacketLog& log, u32 first, u32 end) {
  FrameList list;
  for (u32 frame = first; frame < end; ++frame) list.append(log.frames[frame]);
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
    scenario.warnings.push_back(
        fmt::format("{}: {} devices have no level in the log, and get the median gain", scenario.name,
                    gains.size() - known.size()));
  }
  for (double& gain : gains) gain = (gain == 0 ? known[known.size() / 2] : gain) / sent_power;
  return gains;
}

}  // namespace

void read_log(const Field& activity, Scenario& scenario, LogCache* cache) {
  const double holdout = activity["holdout"].number_or(0.3, {0, 0.999, false, "a share from 0 to below 1"});
  if (activity["level_sent_dbm"] && !activity["level_column"])
    activity["level_sent_dbm"].refuse("goes with level_column");
  const std::shared_ptr<const PacketLog> log = fetch(read_request(activity), cache);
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
  }
  if (activity["level_column"]) scenario.channel.gains = gains_from_levels(activity, scenario);
}

}  // namespace gfra::core
