// A table of numbers from delimited text, with or without a title, a header and a column of labels.

#include <algorithm>
#include <array>
#include <complex>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv.hpp"
#include "host/formats/number_table.hpp"
#include "host/formats/numbers.hpp"

namespace gfra::core {
namespace {

/// As MATLAB writes them, 1-2i, or NumPy, (1-2j).
std::optional<std::complex<double>> read_complex(std::string text, NumberReader& numbers) {
  std::erase_if(text, [](char c) { return c == '(' || c == ')' || c == ' '; });
  if (!text.ends_with('i') && !text.ends_with('j')) return std::nullopt;
  text.pop_back();
  if (const std::size_t at = text.find("+-"); at != std::string::npos) text.erase(at, 1);
  std::size_t cut = text.size();
  while (cut-- > 1) {
    if ((text[cut] == '+' || text[cut] == '-') && text[cut - 1] != 'e' && text[cut - 1] != 'E') break;
  }
  if (text.empty()) return std::nullopt;
  const std::optional<double> real = cut == 0 ? 0.0 : numbers.read(text.substr(0, cut));
  const std::optional<double> imaginary = numbers.read(text.substr(cut));
  if (!real || !imaginary) return std::nullopt;
  return std::complex(*real, *imaginary);
}

/// Text that starts as a number does is data even if it is mistyped, and so is never passed over as a title.
bool looks_numeric(std::string_view text) {
  if (parse_plain_number(text) || text.starts_with("\u2212")) return true;
  const std::size_t start = text.find_first_not_of("+-.,(");
  return start != std::string_view::npos && is_digit(text[start]) && std::ranges::count(text, ' ') <= 2;
}

bool is_label_column(const std::string& heading) {
  constexpr std::array<std::string_view, 8> kLabels{"",      "device", "deviceid", "id",
                                                    "index", "frame",  "row",      "name"};
  return std::ranges::find(kLabels, column_key(heading)) != kLabels.end();
}

/// Whether a heading is the key itself, singular or plural: `gain` for channel.gains.
bool names_key(const std::string& heading, const std::string& key) {
  const auto stem = [](std::string_view name) {
    std::string letters = column_key(name);
    std::erase_if(letters, [](char c) { return c == 's' || c == 'y' || c == 'i' || c == 'e'; });
    return letters;
  };
  return !key.empty() && stem(heading) == stem(key.substr(key.rfind('.') + 1));
}

/// Whether a heading names something else: another quantity, or decibels for a linear key.
bool contradicts_key(const std::string& heading, const std::string& key) {
  const auto without_decibels = [](const std::string& name) {
    const std::string plain = column_key(name);
    return plain.substr(0, plain.size() - (plain.ends_with("dbm") ? 3 : plain.ends_with("db") ? 2 : 0));
  };
  const std::string quantity = without_decibels(heading);
  const std::string wanted = key.substr(key.rfind('.') + 1);
  if (quantity != column_key(heading) && without_decibels(wanted) == column_key(wanted)) return true;
  return std::ranges::any_of(std::array{"probabilities", "gains", "min_power"}, [&](const char* other) {
    return names_key(quantity, other) && !wanted.starts_with(other);
  });
}

struct Layout {
  std::size_t first_row = 0;
  Row header;
  std::vector<std::size_t> columns;
};

void find_header(const Sheet& sheet, const std::string& column, const std::string& key, Layout& layout) {
  const auto names_column = [&](const std::string& heading) {
    return column_key(heading) == column_key(column);
  };
  for (; layout.first_row < sheet.rows.size(); ++layout.first_row) {
    const Row& row = sheet.rows[layout.first_row];
    if (!column.empty()) {
      const auto found = std::ranges::find_if(row, names_column);
      if (found == row.end()) continue;
      layout = {layout.first_row + 1, row, {static_cast<std::size_t>(found - row.begin())}};
      return;
    }
    // pandas heads unnamed columns 0, 1, ... and leaves the corner empty.
    const bool numbered = layout.first_row == 0 && row.size() > 1 && row[0].empty() && row[1] == "0";
    const bool labelled = layout.header.size() == row.size() && is_label_column(layout.header[0]);
    const bool keyed = std::ranges::any_of(layout.header, [&](const std::string& heading) {
      return layout.header.size() > 1 && names_key(heading, key);
    });
    if (keyed) return;
    if (!numbered && !row[0].starts_with('#') &&
        (looks_numeric(row[0]) || (labelled && looks_numeric(row.back()))))
      return;
    layout.header = row;
  }
  if (column.empty())
    refuse("{}: holds no row that starts with a number; head a column of names `device`", sheet.name);
  refuse("{}: has no column {}; check its header", sheet.name, shown(column));
}

/// Under a single heading, 0,36 is one number, though a comma was taken for the delimiter.
void rejoin_decimal_commas(Sheet& sheet, const Layout& layout) {
  const auto split_number = [](const Row& row) {
    return row.size() == 1 || (row.size() == 2 && row[0].find('.') == std::string::npos &&
                               row[1].find('.') == std::string::npos);
  };
  const std::span rows = std::span(sheet.rows).subspan(layout.first_row);
  const bool all_below_one =
      rows.size() > 1 && std::ranges::all_of(rows, [](const Row& row) { return row[0] == "0"; });
  const bool one_heading = layout.header.size() == 1 && layout.header[0].find(' ') == std::string::npos;
  if (sheet.delimiter != ',' || !std::ranges::all_of(rows, split_number)) return;
  if (!one_heading && (!all_below_one || layout.header.size() == 2)) return;
  for (Row& row : rows) {
    if (row.size() == 2) row = {row[0] + "," + row[1]};
  }
  sheet.delimiter = ';';
}

Layout find_layout(Sheet& sheet, const std::string& column, const std::string& key) {
  Layout layout;
  find_header(sheet, column, key, layout);
  if (layout.first_row == sheet.rows.size()) refuse("{}: has a header and no numbers", sheet.name);
  rejoin_decimal_commas(sheet, layout);
  if (!layout.columns.empty()) return layout;
  for (std::size_t index = 0; index < layout.header.size() && layout.header.size() > 1; ++index) {
    if (names_key(layout.header[index], key)) return {layout.first_row, layout.header, {index}};
  }
  const std::size_t width = sheet.rows[layout.first_row].size();
  if (width == 1 && !layout.header.empty() && is_label_column(layout.header[0])) {
    refuse("{}: holds only the column {}; add the values beside it", sheet.place(layout.first_row),
           shown(layout.header[0]));
  }
  if (layout.header.size() != width) layout.header.clear();
  const bool labelled = width > 1 && !layout.header.empty() && is_label_column(layout.header[0]);
  for (std::size_t index = labelled ? 1 : 0; index < width; ++index) layout.columns.push_back(index);
  if (!key.empty() && !layout.header.empty() && contradicts_key(layout.header.back(), key)) {
    refuse(
        "{0}: the column {1} does not look like {2}; use the key that fits it, or if it is right, write "
        "{{file = \"...\", column = {1}}}",
        sheet.name, shown(layout.header.back()), key);
  }
  return layout;
}

void add_value(const std::string& text, NumberReader& numbers, NumberTable& table, const std::string& place) {
  try {
    const std::optional<double> real = numbers.read(text);
    const std::optional<std::complex<double>> value = real ? *real : read_complex(text, numbers);
    if (!value) refuse("{}: {} is not a number; correct it", place, shown(text));
    table.values.push_back(value->real());
    if (table.complex) table.values.push_back(value->imag());
  } catch (const Ambiguous& ambiguous) {
    refuse("{}: {}", place, ambiguous.problem);
  }
}

}  // namespace

NumberTable read_csv_numbers(const fs::path& path, const std::string& column, const std::string& key) {
  Sheet sheet = read_sheet(path);
  const Layout layout = find_layout(sheet, column, key);
  NumberReader numbers(sheet.delimiter);
  NumberTable table;
  table.name = sheet.name;
  const std::size_t width = std::max(layout.columns.back() + 1, layout.header.size());
  for (std::size_t row = layout.first_row; row < sheet.rows.size(); ++row) {
    const Row& fields = sheet.rows[row];
    if (fields[0].starts_with('#')) continue;
    if (fields.size() > width || fields.size() <= layout.columns.back()) {
      refuse("{}: has {} fields where {} are expected; check for a missing value or a decimal comma",
             sheet.place(row), fields.size(), width);
    }
    for (const std::size_t index : layout.columns) {
      numbers.notice(fields[index]);
      table.complex =
          table.complex || fields[index].find_first_of(
                               "ij", fields[index].size() - std::min<std::size_t>(fields[index].size(), 2)) !=
                               std::string::npos;
    }
  }
  for (std::size_t row = layout.first_row; row < sheet.rows.size(); ++row) {
    if (sheet.rows[row][0].starts_with('#')) continue;
    const std::string place = sheet.place(row);
    for (const std::size_t index : layout.columns) add_value(sheet.rows[row][index], numbers, table, place);
    table.lines.push_back(sheet.lines[row]);
  }
  table.rows = table.lines.size();
  table.columns = layout.columns.size() * (table.complex ? 2 : 1);
  if (table.rows == 0) refuse("{}: holds no numbers", sheet.name);
  for (const std::size_t index : layout.columns) {
    if (!layout.header.empty() && !table.complex) table.header.push_back(layout.header[index]);
  }
  return table;
}

}  // namespace gfra::core
