// Reads the CSV form of an allocation: a row for each device.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv.hpp"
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
  take("device", "device_ids");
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

Document parse_allocation_csv(const fs::path& path) {
  const Sheet sheet = read_sheet(path, is_header);
  const auto first =
      static_cast<std::size_t>(std::ranges::find_if(sheet.rows, is_header) - sheet.rows.begin());
  if (first == sheet.rows.size())
    refuse("{}: neither JSON nor a CSV with a `power` column; check that it is an allocation", sheet.name);
  const std::size_t width = sheet.rows[first].size();
  const std::vector<Column> columns = columns_of(sheet.rows[first], sheet.place(first));
  NumberReader numbers(sheet.delimiter);
  for (const Row& row : sheet.rows) {
    for (const std::string& text : row) numbers.notice(text);
  }
  Document document{sheet.name, {}, Json::object(), {}};
  for (std::size_t row = first + 1; row < sheet.rows.size(); ++row) {
    const std::string place = sheet.place(row);
    if (sheet.rows[row].size() > width)
      refuse("{}: has {} fields, and the header has {}", place, sheet.rows[row].size(), width);
    for (const auto& [index, key] : columns) {
      const std::string text = index < sheet.rows[row].size() ? sheet.rows[row][index] : "";
      Json& list = document.root[key];
      (key == "slot_probabilities" ? list[row - first - 1] : list)
          .push_back(read_cell(text, key, numbers, place));
    }
  }
  if (document.root.contains("slots") && std::ranges::all_of(document.root["slots"], &Json::is_string)) {
    document.root.erase("slots");
    document.root["slot_probabilities"] = "uniform";
  }
  return document;
}

}  // namespace gfra::core
