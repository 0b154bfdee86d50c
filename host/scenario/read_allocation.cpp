#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"
#include "host/base/version.hpp"
#include "host/formats/field.hpp"
#include "host/formats/line_reader.hpp"
#include "host/formats/output_file.hpp"
#include "host/logs/id_spelling.hpp"
#include "host/logs/log_devices.hpp"
#include "host/scenario/allocation_file.hpp"
#include "host/scenario/device_ids.hpp"
#include "host/scenario/read_scenario.hpp"
#include "host/scenario/suspicious_values.hpp"

namespace gfra::core {
namespace {

/// Which entry of a file's lists is which device's.
struct Entries {
  std::vector<u32> rows;  ///< By device.
  std::size_t count;      ///< More than the devices only if ids such as NULL were once taken for devices.
};

void check_length(const Field& list, std::size_t count, const Scenario& scenario) {
  if (list.list_size() == count) return;
  if (scenario.traffic->poisson)
    list.refuse(fmt::format("has {} entries, and the Poisson senders of {} are all equal; give one",
                            list.list_size(), scenario.name));
  list.refuse(fmt::format("has {} entries, and {} has {} devices; give one for each", list.list_size(),
                          scenario.name, count));
}

/// An allocation for a log is made for its very devices, so there is nothing to guess. But it may spell them
/// in another way, and one from 1.1.0 may list spellings that are now one device, or none.
Entries entries_for_log(const Field& ids, std::span<const std::string> texts, const Scenario& scenario,
                        Monitor& monitor) {
  const std::size_t columns = scenario.log->device_columns;
  Entries entries{{}, scenario.devices()};
  std::unordered_map<std::string, u32> row_of;
  for (u32 row = 0; row < texts.size(); ++row) {
    if (is_missing_id(texts[row])) {
      monitor.warn(fmt::format("{}: device_ids: {} is no device, so its entry is not used",
                               ids.origin().place, shown(texts[row])));
      ++entries.count;
    } else if (const auto [other, fresh] = row_of.emplace(device_identity(texts[row], columns), row);
               !fresh) {
      ids.refuse(fmt::format(
          "{} and {} are now read as one device; keep one of the two, or optimise again on this log",
          shown(texts[other->second]), shown(texts[row])));
    }
  }
  for (const std::string& id : scenario.device_names()) {
    const auto found = row_of.find(device_identity(id, columns));
    if (found == row_of.end())
      ids.refuse(fmt::format("lacks the log's device {}; add it, or optimise again on this log", shown(id)));
    entries.rows.push_back(found->second);
  }
  check_length(ids, entries.count, scenario);
  return entries;
}

Entries entries_in_file(const Field& ids, const Scenario& scenario, Monitor& monitor) {
  std::vector<u32> rows(scenario.devices());
  std::iota(rows.begin(), rows.end(), 0);
  if (!ids) return {rows, rows.size()};
  std::vector<std::string> texts;
  std::unordered_set<std::string> listed;
  for (const Field& id : ids.one_or_more()) {
    texts.push_back(id.json().is_number_integer() ? json_text(id.json()) : id.text());
    if (!listed.insert(texts.back()).second) id.refuse("is listed twice; keep one");
  }
  if (scenario.log) return entries_for_log(ids, texts, scenario, monitor);
  check_length(ids, rows.size(), scenario);
  std::vector<std::string> warnings;
  rows = rows_by_device(
      texts, scenario.device_names(), [&](std::size_t /*row*/) { return ids.origin().place; }, warnings);
  for (const std::string& warning : warnings) monitor.warn(warning);
  return {rows, rows.size()};
}

std::vector<double> read_powers(const Field& root, std::size_t count, const Scenario& scenario) {
  const Field given = root["powers"] || !root["powers_dbm"] ? root["powers"] : root["powers_dbm"];
  check_length(given, count, scenario);
  std::vector<double> powers = given.numbers(root["powers"] ? kNotNegative : kDecibels);
  if (!root["powers"]) std::ranges::transform(powers, powers.begin(), from_decibels);
  if (!root["powers"] || !root["powers_dbm"]) return powers;
  check_length(root["powers_dbm"], count, scenario);
  for (u32 row = 0; row < powers.size(); ++row) {
    const Field decibels = root["powers_dbm"].item(row);
    if (powers[row] > 0 && std::abs(decibels.number(kDecibels) - to_decibels(powers[row])) > 0.06) {
      decibels.refuse(
          fmt::format("disagrees with powers[{}] = {}; keep only the list that you mean", row, powers[row]));
    }
  }
  return powers;
}

void check_powers(const Field& root, std::span<const double> powers, const Scenario& scenario,
                  Monitor& monitor) {
  std::vector<u32> outside;
  std::vector<u32> off_steps;
  for (u32 device = 0; device < powers.size(); ++device) {
    if (scenario.snr(device, powers[device]) > scenario.most_snr()) {
      root["powers"].refuse(
          fmt::format("device {}'s power of {} is over {:.0f} dB above the noise; check its unit", device,
                      powers[device], to_decibels(scenario.most_snr())));
    }
    if (powers[device] < scenario.min_powers[device] * (1 - 1e-9) ||
        powers[device] > scenario.max_power * (1 + 1e-9))
      outside.push_back(device);
    // Files in dBm are often rounded to a hundredth.
    const double power = powers[device];
    if (power <= scenario.max_power && scenario.round_up_to_step(power / 1.002) > power * 1.002)
      off_steps.push_back(device);
  }
  if (!off_steps.empty()) {
    monitor.warn_once(
        "steps in " + root["powers"].origin().place, scenario.name,
        fmt::format("{}: powers: {} off the steps of power_step_db = {:g}, and used as given (device {} has "
                    "{:g}, and the next step up is {:g})",
                    root["powers"].origin().place, off_steps.size(), scenario.power_step_db, off_steps[0],
                    powers[off_steps[0]], scenario.round_up_to_step(powers[off_steps[0]])));
  }
  if (outside.empty()) return;
  monitor.warn_once(
      "limits in " + root["powers"].origin().place, scenario.name,
      fmt::format("{}: powers: {} outside the scenario's limits, and used as given (device {} has {:g}, and "
                  "may have {:g} to max_power = {:g})",
                  root["powers"].origin().place, outside.size(), outside[0], powers[outside[0]],
                  scenario.min_powers[outside[0]], scenario.max_power));
}

/// Leaves alone a row that is off only by the rounding of its sum.
void scale_to_one(std::span<double> row, double sum) {
  if (std::abs(sum - 1) <= 1e-12) return;
  for (double& entry : row) entry /= sum;
}

std::vector<double> read_rows(const Field& table, std::span<const u32> rows, const Scenario& scenario,
                              Monitor& monitor) {
  // Each entry may have been rounded to three places.
  const double slack = std::min(0.0005 * scenario.slots, 0.2) + 1e-9;
  std::vector<double> dense;
  bool rescaled = false;
  for (const u32 index : rows) {
    const Field field = table.item(index);
    std::vector<double> row = field.numbers({0, 1 + 1e-9, false, kProbability.words});
    if (row.size() != scenario.slots)
      field.refuse(
          fmt::format("has {} entries, and slots = {}; give one for each", row.size(), scenario.slots));
    const double sum = std::accumulate(row.begin(), row.end(), 0.0);
    if (std::abs(sum - 1) > slack)
      field.refuse(fmt::format("sums to {:g}; a device's slot probabilities must sum to 1", sum));
    scale_to_one(row, sum);
    rescaled = rescaled || std::abs(sum - 1) > 1e-6;
    dense.insert(dense.end(), row.begin(), row.end());
  }
  if (rescaled)
    monitor.warn(table.origin().place + ": slot_probabilities: rounded rows were scaled to sum to 1");
  return dense;
}

FrameList read_patterns(const Field& table, std::span<const u32> rows, const Scenario& scenario) {
  FrameList patterns;
  for (const u32 row : rows) {
    const Field pattern = table.item(row);
    std::vector<double> slots = pattern.numbers(whole_numbers(0, scenario.slots - 1));
    std::ranges::sort(slots);
    if (const auto twice = std::ranges::adjacent_find(slots); twice != slots.end())
      pattern.refuse(
          fmt::format("names slot {} twice; a packet's copies go in distinct slots, so keep one", *twice));
    if (const std::string why = why_not_copies(static_cast<double>(slots.size()), scenario); !why.empty())
      pattern.refuse(why);
    for (const double slot : slots) patterns.devices.push_back(static_cast<u32>(slot));
    patterns.end_frame();
  }
  return patterns;
}

/// In the order of the scenario's devices.
std::vector<double> checked_powers(const Field& root, std::span<const u32> rows, std::size_t count,
                                   const Scenario& scenario, Monitor& monitor) {
  if (!scenario.has_powers()) return scenario.min_powers;
  const std::vector<double> listed_powers = read_powers(root, count, scenario);
  std::vector<double> powers(rows.size());
  std::ranges::transform(rows, powers.begin(), [&](u32 row) { return listed_powers[row]; });
  check_powers(root, powers, scenario, monitor);
  if (!root["powers"]) {
    const auto row =
        static_cast<std::size_t>(std::ranges::min_element(listed_powers) - listed_powers.begin());
    const Field least = root["powers_dbm"].item(row);
    if (const std::string warning =
            check_dbm(least.number(kDecibels), least.origin().place + ": " + least.key());
        !warning.empty())
      monitor.warn(warning);
  }
  return powers;
}

Allocation read_slots_and_powers(const Field& root, const Scenario& scenario, Monitor& monitor) {
  const std::optional<std::string> form =
      root.at_most_one({"slot_probabilities", "slots", "copies", "patterns"});
  if (!form) root.refuse("needs `slots` or `slot_probabilities`, or for repetition `copies` or `patterns`");
  const Entries entries = entries_in_file(root["device_ids"], scenario, monitor);
  const std::vector<u32>& rows = entries.rows;
  std::vector<double> powers = checked_powers(root, rows, entries.count, scenario, monitor);

  const Field table = root[*form];
  if (*form == "copies")
    return Allocation::with_law(scenario.slots, read_copy_law(table, scenario), std::move(powers));
  if (*form != "slot_probabilities" || !table.is_text()) check_length(table, entries.count, scenario);
  if (*form == "patterns")
    return Allocation::with_patterns(scenario.slots, read_patterns(table, rows, scenario), std::move(powers));
  if (const std::string why = why_not_copies(1, scenario); !why.empty())
    table.refuse(why + ", with `copies` or `patterns`");
  if (*form == "slots") {
    const std::vector<double> listed = table.numbers(whole_numbers(0, scenario.slots - 1));
    std::vector<u32> slots(rows.size());
    std::ranges::transform(rows, slots.begin(), [&](u32 row) { return static_cast<u32>(listed[row]); });
    return Allocation::one_slot(scenario.slots, std::move(slots), std::move(powers));
  }
  if (table.is_text() && table.choice({"uniform"}) == 0)
    return Allocation::uniform(scenario.slots, std::move(powers));
  return Allocation::from_rows(scenario.slots, read_rows(table, rows, scenario, monitor), std::move(powers));
}

}  // namespace

Allocation read_allocation(const Document& document, const Scenario& scenario, Monitor& monitor) {
  const Field root(document);
  if (root["format"] && root["format"].whole(1, 1'000'000) > kFormat)
    root["format"].refuse("written by a later gfra; upgrade");
  root.allow({"slot_probabilities", "slots", "copies", "patterns", "powers", "powers_dbm", "power_offsets_db",
              "device_ids", "format", "version", "origin"});
  if (root["origin"] && says_interrupted(root["origin"].json()))
    monitor.warn(
        document.name +
        ": is from a run that was interrupted, and so is unfinished; continue it with gfra optimize --start");
  Allocation allocation = read_slots_and_powers(root, scenario, monitor);
  if (scenario.has_powers()) allocation.offsets = read_power_offsets(root["power_offsets_db"]);
  return allocation;
}

Allocation as_read_back(const Allocation& allocation, const Scenario& scenario,
                        const std::string& file_name) {
  const Document document{file_name, {}, allocation_without_rows(allocation, scenario), {}};
  Allocation rest = read_allocation(document, scenario, no_monitor());
  if (allocation.width <= 1) return rest;
  std::vector<double> rows = allocation.rows();
  for (std::size_t start = 0; start < rows.size(); start += allocation.slots) {
    const std::span row = std::span(rows).subspan(start, allocation.slots);
    scale_to_one(row, std::accumulate(row.begin(), row.end(), 0.0));
  }
  Allocation read = Allocation::from_rows(allocation.slots, rows, std::move(rest.powers));
  read.offsets = std::move(rest.offsets);
  return read;
}

Allocation read_allocation(const fs::path& path, const Scenario& scenario, Monitor& monitor) {
  return read_allocation(ByteSource(path, monitor), scenario, monitor);
}

Allocation read_allocation(ByteSource source, const Scenario& scenario, Monitor& monitor) {
  const fs::path path = source.name();
  LineReader lines{std::move(source)};
  std::string start;
  for (const std::string& line : lines.peek_lines(CsvReader::kHeaderLines))
    start += trimmed(line).substr(0, 1);
  const bool json = start.empty() || start[0] == '{' || format_ending(path) == ".json";
  if (json) return read_allocation(parse_json(lines.read_all(), path.string()), scenario, monitor);
  const Document document = parse_allocation_csv(std::move(lines), scenario, monitor);
  return read_allocation(document, scenario, monitor);
}

}  // namespace gfra::core
