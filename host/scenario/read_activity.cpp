// The [activity] table of a scenario.

#include <algorithm>
#include <numeric>

#include "host/base/host_random.hpp"
#include "host/base/limits.hpp"
#include "host/scenario/device_ids.hpp"
#include "host/scenario/read_scenario.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

u32 device_count(const Field& activity) {
  return static_cast<u32>(activity["devices"].whole(1, limits::kDevices));
}

void check_device_count(const Field& activity, std::size_t found, const std::string& key) {
  if (activity["devices"] && device_count(activity) != found) {
    activity["devices"].refuse(
        fmt::format("{} has {} devices; make them agree, or remove this key", key, found));
  }
}

std::vector<u32> read_devices(const Field& list, u32 devices) {
  const std::vector<double> numbers = list.numbers(whole_numbers(0, devices - 1));
  std::vector<u32> members(numbers.size());
  std::ranges::transform(numbers, members.begin(), [](double number) { return static_cast<u32>(number); });
  std::ranges::sort(members);
  if (const auto twice = std::ranges::adjacent_find(members); twice != members.end()) {
    list.refuse(fmt::format("device {} is listed twice; list the numbers of the devices, once each", *twice));
  }
  return members;
}

/// A row for each frame and a column for each device. Returns the number of devices.
u32 read_frames_file(const Field& activity, FrameList& list, Scenario& scenario, Monitor& monitor) {
  const Field frames = activity["frames"];
  const TableLimit limit{limits::kListedFrames, limits::kFileBytes,
                         fmt::format("{} listed frames", limits::kListedFrames)};
  NumberTable table = read_number_table(frames, {limit, true}, monitor);
  if (table.first_row_may_be_header && table.columns() > 2) table.drop_first_row();
  table.check({0, 1, true, "0 or 1, in a row for each frame and a column for each device"}, frames.key());
  if (table.complex || table.columns() > limits::kDevices || table.rows() > limits::kListedFrames)
    frames.refuse("must hold zeros and ones, within the limits on devices and listed frames");
  const auto devices = static_cast<u32>(table.columns());
  check_device_count(activity, devices, table.name);
  scenario.warnings.insert(scenario.warnings.end(), table.warnings.begin(), table.warnings.end());
  // Headings that number the devices, and ids that number the frames, say where each belongs.
  const std::vector<u32> columns = rows_by_number(table.header).value_or(std::vector<u32>());
  const std::vector<u32> rows = rows_by_number(table.ids).value_or(std::vector<u32>());
  if (columns.empty() && !table.header.empty())
    scenario.listed_names = std::make_shared<std::vector<std::string>>(table.header);
  for (std::size_t frame = 0; frame < table.rows(); ++frame) {
    const double* const cells = &table.values[(rows.empty() ? frame : rows[frame]) * devices];
    for (u32 device = 0; device < devices; ++device) {
      if (cells[columns.empty() ? device : columns[device]] != 0) list.devices.push_back(device);
    }
    list.end_frame();
  }
  return devices;
}

Traffic read_frames(const Field& activity, Scenario& scenario, Monitor& monitor) {
  const Field frames = activity["frames"];
  FrameList list;
  const u32 devices =
      names_file(frames) ? read_frames_file(activity, list, scenario, monitor) : device_count(activity);
  if (!names_file(frames)) {
    if (frames.list_size() > limits::kListedFrames)
      frames.refuse(fmt::format("more than the limit of {}", limits::kListedFrames));
    for (std::size_t frame = 0; frame < frames.list_size(); ++frame)
      list.append(read_devices(frames.item(frame), devices));
  }
  if (list.devices.empty()) frames.refuse("nobody is ever active; list at least one device");
  return Traffic::replayed(std::move(list), devices);
}

std::vector<double> draw_probabilities(const Field& activity) {
  const u32 devices = device_count(activity);
  const std::vector<double> range = activity["range"].numbers(kProbability);
  if (range.size() != 2 || range[0] > range[1]) activity["range"].refuse("must be [least, most]");
  const bool logarithmic = !activity["law"] || activity["law"].choice({"log-uniform", "uniform"}) == 0;
  if (logarithmic && range[0] < 1e-100)
    activity["range"].refuse("the log-uniform law cannot start at 0; raise it, or set law = \"uniform\"");
  const Stream stream = Seed{activity["seed"].seed_or(1)}.stream(Role::traffic);
  const double span = logarithmic ? std::log(range[1] / range[0]) : range[1] - range[0];
  std::vector<double> probabilities(devices);
  for (u32 device = 0; device < devices; ++device) {
    const double along = HostRandom(stream, device).uniform() * span;
    probabilities[device] =
        std::min(logarithmic ? range[0] * portable_exp(along) : range[0] + along, range[1]);
  }
  return probabilities;
}

std::vector<double> read_probabilities(const Field& activity, Scenario& scenario, Monitor& monitor) {
  const Field field = activity["probabilities"];
  if (field.json().is_number())
    return std::vector<double>(device_count(activity), field.number(kProbability));
  const std::optional<u32> devices =
      activity["devices"] ? std::optional(device_count(activity)) : std::nullopt;
  std::vector<double> probabilities =
      read_device_column(field, kProbability, devices, scenario, monitor).values;
  check_device_count(activity, probabilities.size(), field.key());
  return probabilities;
}

void scale_to_load(const Field& load, std::vector<double>& probabilities) {
  const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  const double most = sum == 0 ? 0 : sum / std::ranges::max(probabilities);
  const double wanted = load.number(kPositive);
  if (wanted > most)
    load.refuse(fmt::format("some probability would pass 1; use at most {:.4g}, or more devices", most));
  for (double& probability : probabilities) probability = std::min(probability / sum * wanted, 1.0);
}

Event read_chances(const Field& event) {
  return {
      event["probability"].number(kProbability), event["wake_probability"].number_or(1, kProbability), {}};
}

std::vector<Event> read_events(const Field& activity, u32 devices) {
  std::vector<Event> events;
  const Field listed = activity["events"];
  for (std::size_t index = 0; listed && index < listed.list_size(); ++index) {
    const Field event = listed.item(index);
    event.allow({"probability", "devices", "wake_probability"});
    events.push_back(read_chances(event));
    events.back().devices = read_devices(event["devices"], devices);
  }
  if (const Field groups = activity["groups"]) {
    groups.allow({"size", "probability", "wake_probability"});
    const auto size = static_cast<u32>(groups["size"].whole(1, limits::kDevices));
    const Event chances = read_chances(groups);
    for (u32 device = 0; device < devices; ++device) {
      if (device % size == 0) events.push_back(chances);
      events.back().devices.push_back(device);
    }
  }
  return events;
}

Traffic read_law(const Field& activity, const std::optional<std::string>& form, Scenario& scenario,
                 Monitor& monitor) {
  std::vector<double> independent = form == "range" ? draw_probabilities(activity)
                                    : form == "probabilities"
                                        ? read_probabilities(activity, scenario, monitor)
                                        : std::vector<double>(device_count(activity));
  if (activity["load"]) scale_to_load(activity["load"], independent);
  std::vector<Event> events = read_events(activity, static_cast<u32>(independent.size()));
  Traffic traffic = Traffic::sampled(std::move(independent), std::move(events));
  if (traffic.mean_active < 1e-100)
    activity[form.value_or("events")].refuse("nobody is ever active; give some device a probability above 0");
  return traffic;
}

/// The keys that go with each form of the table.
const std::map<std::string, std::vector<std::string>> kKeysByForm{
    {"events", {"events", "devices", "groups"}},
    {"probabilities", {"probabilities", "devices", "load", "events", "groups"}},
    {"range", {"range", "devices", "law", "seed", "load", "events", "groups"}},
    {"frames", {"frames", "devices"}},
    {"poisson", {"poisson"}},
    {"log",
     {"log", "frame_seconds", "time_column", "device_column", "level_column", "level_sent_dbm", "time_unit",
      "date_order", "time_wrap", "time_format", "counter_column", "rows", "where", "holdout"}}};

}  // namespace

void read_activity(const Field& activity, Scenario& scenario, Monitor& monitor, LogCache* cache) {
  std::vector<std::string> all_keys;
  for (const auto& [form, keys] : kKeysByForm) all_keys.insert(all_keys.end(), keys.begin(), keys.end());
  std::ranges::sort(all_keys);
  all_keys.erase(std::unique(all_keys.begin(), all_keys.end()), all_keys.end());
  activity.allow(all_keys);
  const std::optional<std::string> form =
      activity.at_most_one({"probabilities", "range", "frames", "log", "poisson"});
  if (!form && !activity["events"] && !activity["groups"]) {
    activity.refuse(
        "needs one of probabilities, range (with devices), frames (with devices), poisson or log");
  }
  const std::vector<std::string>& fitting = kKeysByForm.at(form.value_or("events"));
  for (const std::string& key : all_keys) {
    if (activity[key] && std::ranges::find(fitting, key) == fitting.end()) {
      activity[key].refuse(
          fmt::format("does not go with activity.{}; remove one of them", form.value_or("events")));
    }
  }
  if (form == "log") return read_log(activity, scenario, monitor, cache);
  scenario.training = scenario.traffic = std::make_shared<Traffic>(
      form == "poisson"  ? Traffic::of_poisson(activity["poisson"].number({1e-9, limits::kPoissonMean}))
      : form == "frames" ? read_frames(activity, scenario, monitor)
                         : read_law(activity, form, scenario, monitor));
}

}  // namespace gfra::core
