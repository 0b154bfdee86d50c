#include "host/formats/number_table.hpp"

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/formats/byte_source.hpp"

namespace gfra::core {
namespace {

/// Whether the first column only counts the rows, from 0 or from 1.
bool counts_rows(const NumberTable& table) {
  for (std::size_t row = 0; row < table.rows; ++row) {
    if (table.values[row * table.columns] != table.values[0] + static_cast<double>(row)) return false;
  }
  return table.rows > 1 && (table.values[0] == 0 || table.values[0] == 1);
}

}  // namespace

void NumberTable::check(Range range, const std::string& key) const {
  const auto bad = std::ranges::find_if(values, [&](double value) { return !range.holds(value); });
  if (bad == values.end()) return;
  const auto index = static_cast<std::size_t>(bad - values.begin());
  const std::string place = lines.empty() ? name : fmt::format("{}:{}", name, lines[index / columns]);
  refuse("{}: {}[{}] = {}: must be {}", place, key, rows == 1 ? index : index / columns, *bad,
         range.describe());
}

bool names_file(const Field& field) { return field.is_text() || field.is_table(); }

NumberTable read_number_table(const Field& field) {
  if (field.is_table()) field.allow({"file", "column"});
  const fs::path path = (field.is_table() ? field["file"] : field).path();
  const std::string column = field.is_table() && field["column"] ? field["column"].text() : "";
  std::string start;
  ByteSource(path).read_more(start);
  if (!start.starts_with("\x93NUMPY")) return read_csv_numbers(path, column, field.key());
  if (!column.empty()) field["column"].refuse("a NumPy file has no named columns; save the one array");
  return parse_npy(ByteSource(path).read_all(), path.string());
}

std::vector<double> read_vector(const Field& field, Range range) {
  std::vector<double> values;
  if (!names_file(field)) {
    values = field.numbers(range);
  } else {
    NumberTable table = read_number_table(field);
    if (table.complex) field.refuse(table.name + " holds complex numbers; real ones are needed here");
    if (table.columns == 2 && counts_rows(table)) {
      for (std::size_t row = 0; row < table.rows; ++row) table.values[row] = table.values[2 * row + 1];
      table.values.resize(table.rows);
      table.columns = 1;
    }
    if (table.rows > 1 && table.columns > 1) {
      field.refuse(fmt::format(
          "{} has {} columns; keep one, or write {{file = \"...\", column = \"heading\"}}. If its commas "
          "are decimal marks, give it a heading or save it with points",
          table.name, table.columns));
    }
    table.check(range, field.key());
    values = std::move(table.values);
  }
  if (values.empty() || values.size() > limits::kDevices) {
    field.refuse(fmt::format("has {} values; give one for each device, up to the limit of {}", values.size(),
                             limits::kDevices));
  }
  return values;
}

}  // namespace gfra::core
