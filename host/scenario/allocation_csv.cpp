// Reads the CSV form of an allocation: a row for each device.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv_layout.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

bool is_header(const Row& row) {
  return std::ranges::any_of(row, [](const std::string& name) {
    return column_key(name) == "power" || column_key(name) == "powerdbm";
  });
}

struct Column {
  std::size_t index;
  std::string key;  ///< In the JSON form.
};

/// The columns that matter, with those of the slots in the slots' order.
std::vector<Column> columns_of(const Row& header, const std::string& place) {
  std::map<std::string, std::size_t> left;
  const auto refuse_heading = [&](std::size_t index) {
    refuse(
        "{}: the column {} is unknown or repeated; use device, power, power_dbm, and slot or slot_0, slot_1, "
        "...",
        place, shown(header[index]));
  };
  for (std::size_t index = 0; index < header.size(); ++index) {
    const std::string name = column_key(header[index]);
    const bool ours =
        name.starts_with("slot") || name.starts_with("power") || name.starts_with("device") || name == "id";
    if (ours && !left.emplace(name, index).second) refuse_heading(index);  // The rest are somebody's notes.
  }
  std::vector<Column> columns;
  const auto take = [&](const std::string& name, const char* key) {
    const auto found = left.extract(name);
    if (found) columns.push_back({found.mapped(), key});
    return static_cast<bool>(found);
  };
  // pandas leaves the heading of its index empty.
  if (!take("device", "device_ids") && !take("deviceid", "device_ids") && !take("id", "device_ids") &&
      header[0].empty())
    columns.push_back({0, "device_ids"});
  take("slot", "slots");
  take("power", "powers");
  take("powerdbm", "powers_dbm");
  for (std::size_t slot = 0; take(fmt::format("slot{}", slot), "slot_probabilities");) ++slot;
  if (!left.empty()) refuse_heading(left.begin()->second);
  return columns;
}

Json read_cell(const std::string& text, const std::string& key, NumberReader& numbers,
               const std::string& place) {
  if (key == "device_ids" || (key == "slots" && text == "uniform")) return text;
  try {
    if (const std::optional<double> number = numbers.read(text)) return *number;
  } catch (const Ambiguous& ambiguous) {
    refuse("{}: {}", place, ambiguous.problem);
  }
  refuse("{}: {}: {} is not a number; correct it", place, key, shown(text));
}

}  // namespace

Document parse_allocation_csv(LineReader lines, std::span<const std::string> names, Monitor& monitor) {
  const Sheet sheet(std::move(lines), device_table_limit(), is_header);
  const std::size_t first = sheet.find(is_header);
  if (first == sheet.rows())
    refuse("{}: neither JSON nor a CSV with a `power` column; check that it is an allocation", sheet.name());
  const std::size_t width = sheet.row(first).size();
  const std::vector<Column> columns = columns_of(sheet.row(first), sheet.place(first));
  NumberReader numbers(sheet.delimiter());
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    for (const std::string& text : sheet.row(row)) numbers.notice(text);
  }
  Document document{sheet.name(), {}, Json::object(), {}};
  std::size_t devices = 0;
  for (std::size_t row = first + 1; row < sheet.rows(); ++row) {
    const std::string place = sheet.place(row);
    const Row fields = sheet.row(row);
    if (fields == Row{""}) continue;
    if (fields.size() > width)
      refuse("{}: has {} fields, and the header has {}", place, fields.size(), width);
    if (is_summary_label(fields[0]) && row + 1 == sheet.rows() && std::ranges::count(names, fields[0]) == 0) {
      monitor.warn(
          fmt::format("{}: the row {} sums up the others, and is left out", place, shown(fields[0])));
      continue;
    }
    for (const auto& [index, key] : columns) {
      Json& list = document.root[key];
      (key == "slot_probabilities" ? list[devices] : list)
          .push_back(read_cell(index < fields.size() ? fields[index] : "", key, numbers, place));
    }
    ++devices;
  }
  if (devices > 0 && sheet.row(first + 1).back() == "interrupt")
    document.root["origin"]["stopped_by"] = "interrupt";
  if (document.root.contains("slots") && std::ranges::all_of(document.root["slots"], &Json::is_string)) {
    document.root.erase("slots");
    document.root["slot_probabilities"] = "uniform";
  }
  return document;
}

}  // namespace gfra::core
