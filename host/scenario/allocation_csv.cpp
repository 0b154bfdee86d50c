// Reads the CSV form of an allocation: a row for each device.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/input/csv.hpp"
#include "host/input/numbers.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

bool is_header(const Row& row) {
  return std::ranges::any_of(row, [](const std::string& name) {
    return column_key(name) == "power" || column_key(name) == "powerdbm";
  });
}

/// The JSON key that each column feeds; empty for none.
std::vector<std::string> keys_of(const Row& header, const std::string& place) {
  const std::map<std::string, std::string> known{
      {"device", "device_ids"}, {"slot", "slots"}, {"power", "powers"}, {"powerdbm", "powers_dbm"}};
  std::vector<std::string> keys;
  for (const std::string& heading : header) {
    const std::string name = column_key(heading);
    if (name == fmt::format("slot{}", std::ranges::count(keys, "slot_probabilities"))) {
      keys.emplace_back("slot_probabilities");
    } else if (known.contains(name) && std::ranges::count(keys, known.at(name)) == 0) {
      keys.push_back(known.at(name));
    } else if (!name.starts_with("slot") && !name.starts_with("power") && !name.starts_with("device") &&
               name != "id") {
      keys.emplace_back();  // Somebody's notes.
    } else {
      refuse(
          "{}: the column {} is unknown or repeated; use device, power, power_dbm, and slot or slot_0, "
          "slot_1, ...",
          place, shown(heading));
    }
  }
  return keys;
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

Document parse_allocation_csv(const fs::path& path) {
  const Sheet sheet = read_sheet(path, is_header);
  const auto first =
      static_cast<std::size_t>(std::ranges::find_if(sheet.rows, is_header) - sheet.rows.begin());
  if (first == sheet.rows.size())
    refuse("{}: neither JSON nor a CSV with a `power` column; check that it is an allocation", sheet.name);
  const std::vector<std::string> keys = keys_of(sheet.rows[first], sheet.place(first));
  NumberReader numbers(sheet.delimiter);
  for (const Row& row : sheet.rows) {
    for (const std::string& text : row) numbers.notice(text);
  }
  Document document{sheet.name, {}, Json::object(), {}};
  for (std::size_t row = first + 1; row < sheet.rows.size(); ++row) {
    const std::string place = sheet.place(row);
    if (sheet.rows[row].size() > keys.size())
      refuse("{}: has {} fields, and the header has {}", place, sheet.rows[row].size(), keys.size());
    for (std::size_t column = 0; column < keys.size(); ++column) {
      if (keys[column].empty()) continue;
      const std::string text = column < sheet.rows[row].size() ? sheet.rows[row][column] : "";
      Json& list = document.root[keys[column]];
      (keys[column] == "slot_probabilities" ? list[row - first - 1] : list)
          .push_back(read_cell(text, keys[column], numbers, place));
    }
  }
  if (document.root.contains("slots") && std::ranges::all_of(document.root["slots"], &Json::is_string)) {
    document.root.erase("slots");
    document.root["slot_probabilities"] = "uniform";
  }
  return document;
}

}  // namespace gfra::core
