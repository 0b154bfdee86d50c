// Reads the CSV form of an allocation: a row for each device.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv_layout.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

constexpr const char* kOffsetsKey = "power_offsets_db";

/// Such a column holds one law for all devices, and repeats it in every row.
bool is_law(const std::string& key) { return key == "copies" || key == kOffsetsKey; }

bool names_any(const Row& row, std::initializer_list<std::string_view> keys) {
  return std::ranges::any_of(
      row, [&](const std::string& name) { return std::ranges::count(keys, column_key(name)) != 0; });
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
        "{}: the column {} is unknown or repeated; use device, power, power_dbm, power_offsets_db, and one "
        "of slot, pattern, copies or slot_0, slot_1, ...",
        place, shown(header[index]));
  };
  for (std::size_t index = 0; index < header.size(); ++index) {
    const std::string name = column_key(header[index]);
    const bool repetition = (name == "pattern" || name == "patterns" || name == "copies") &&
                            !names_any(header, {"slot", "slot0"});
    const bool ours = repetition || name.starts_with("slot") || name.starts_with("power") ||
                      name.starts_with("device") || name == "id";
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
  if (take("pattern", "patterns") || take("patterns", "patterns")) {
    left.erase("copies");  // Beside patterns, it only counts their slots.
  } else {
    take("copies", "copies");
  }
  take("power", "powers");
  take("powerdbm", "powers_dbm");
  take("poweroffsetsdb", kOffsetsKey);
  for (std::size_t slot = 0; take(fmt::format("slot{}", slot), "slot_probabilities");) ++slot;
  if (!left.empty()) refuse_heading(left.begin()->second);
  return columns;
}

/// A pattern is written "0 3 7", and a law "2:0.5 3:0.5". Brackets, commas and quotes are let pass, as pandas
/// writes them.
Json read_list(std::string text, const std::string& key, const std::string& place) {
  const std::string given = text;
  const bool uniform = key == kOffsetsKey && contains(text, "uniform");
  if (key == kOffsetsKey) text = replaced(replaced(text, "uniform", ""), "levels", "");
  const bool law = key == kOffsetsKey || (key == "copies" && text.find_first_of(":=") != std::string::npos);
  std::ranges::replace_if(
      text,
      [&](char c) {
        return std::string_view(law ? "[]{},;|'\":=" : "[](),;|").find(c) != std::string_view::npos;
      },
      ' ');
  std::vector<double> numbers;
  bool readable = true;
  for (const std::string& word : split(text, ' ')) {
    if (word.empty()) continue;
    const std::optional<double> number = parse_plain_number(word);
    readable = readable && number;
    numbers.push_back(number.value_or(0));
  }
  if (readable && uniform) return {{"uniform", numbers}};
  Json table = Json::object();
  for (std::size_t i = 0; law && i + 1 < numbers.size(); i += 2)
    table[fmt::format("{}", numbers[i])] = numbers[i + 1];
  if (!readable || (is_law(key) && numbers.size() != (law ? 2 * table.size() : 1)))
    refuse("{}: {}: cannot read {}; write it as in {}", place, key, shown(given),
           key == kOffsetsKey ? "levels 0:0.5 -6:0.5, or uniform -7 0"
           : key == "copies"  ? "2:0.5 3:0.5"
                              : "0 3 7");
  return law ? table : key == "copies" ? Json(numbers[0]) : Json(numbers);
}

Json read_cell(const std::string& text, const std::string& key, NumberReader& numbers,
               const std::string& place) {
  if (key == "patterns" || is_law(key)) return read_list(text, key, place);
  if (key == "device_ids" || (key == "slots" && text == "uniform")) return text;
  try {
    if (const std::optional<double> number = numbers.read(text)) return *number;
  } catch (const Ambiguous& ambiguous) {
    refuse("{}: {}", place, ambiguous.problem);
  }
  refuse("{}: {}: {} is not a number; correct it", place, key, shown(text));
}

}  // namespace

Document parse_allocation_csv(LineReader lines, const Scenario& scenario, Monitor& monitor) {
  const std::span<const std::string> names = scenario.device_names();
  const auto is_header = [&](const Row& row) {
    return names_any(row, {"power", "powerdbm"}) ||
           (!scenario.has_powers() && names_any(row, {"slot", "slot0", "pattern", "patterns", "copies"}));
  };
  const Sheet sheet(std::move(lines), device_table_limit(), is_header);
  const std::size_t first = sheet.find(is_header);
  if (first == sheet.rows())
    refuse("{}: neither JSON nor a CSV with a `{}` column; check that it is an allocation", sheet.name(),
           scenario.has_powers() ? "power" : "slot`, `pattern` or `copies");
  const std::size_t width = sheet.row(first).size();
  const std::vector<Column> columns = columns_of(sheet.row(first), sheet.place(first));
  NumberReader numbers(sheet.delimiter());
  for (std::size_t row = 0; row < sheet.rows(); ++row) {
    const Row fields = sheet.row(row);
    for (std::size_t index = 0; index < fields.size(); ++index) {
      const auto column = std::ranges::find(columns, index, &Column::index);
      if (column == columns.end() || (column->key != "patterns" && !is_law(column->key)))
        numbers.notice(fields[index]);
    }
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
      if (is_law(key) && list.back() != list.front())
        refuse("{}: {}: differs from the first row's, and all devices share one law; make them agree{}",
               place, key, key == "copies" ? ", or give patterns" : "");
    }
    ++devices;
  }
  for (const Column& column : columns) {
    if (is_law(column.key) && devices > 0)
      document.root[column.key] = Json(document.root[column.key].front());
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
