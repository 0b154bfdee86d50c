#include "host/formats/csv_layout.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/array_formats.hpp"
#include "host/formats/heading.hpp"
#include "host/formats/numbers.hpp"

namespace gfra::core {
namespace {

/// A spreadsheet's error, such as #N/A or #DIV/0!, in whatever language.
bool is_error_cell(std::string_view text) {
  if (!text.starts_with('#') || text.size() > 24) return false;
  if (std::ranges::any_of(text, [](char c) { return c == ' ' || (c >= 'a' && c <= 'z'); })) return false;
  return text.find_first_of("/!?") != std::string_view::npos || text == "#NV";
}

/// Text that starts as a number does is data even if it is mistyped, and so is never passed over as a title.
bool looks_like_value(std::string_view text) {
  if (parse_plain_number(text) || text.starts_with("\u2212") || is_placeholder(text) || read_boolean(text))
    return true;
  const std::size_t start = text.find_first_not_of("+-.,(");
  return start != std::string_view::npos && is_digit(text[start]) && std::ranges::count(text, ' ') <= 2;
}

bool heads_device_ids(const std::string& heading) {
  const std::string key = column_key(heading);
  std::string_view noun = key;
  for (const std::string_view ending : {"id", "index", "name", "number", "no", "nr", "eui", "addr"}) {
    if (noun.ends_with(ending)) noun.remove_suffix(ending.size());
  }
  return is_one_of(key, {"id", "name"}) ||
         is_one_of(noun, {"device", "dev", "node", "sensor", "user", "ue", "terminal", "mote"});
}

/// The headings of a column that only counts the rows. pandas leaves its own empty.
bool heads_row_numbers(const std::string& heading) {
  return is_one_of(column_key(heading), {"", "index", "idx", "frame", "row", "no", "nr", "unnamed:0"});
}

bool heads_ids(const std::string& heading) { return heads_device_ids(heading) || heads_row_numbers(heading); }

std::optional<std::size_t> find_id_column(const Row& header) {
  auto found = std::ranges::find_if(header, heads_device_ids);
  if (found == header.end()) {
    found = std::ranges::find_if(header, [&](const std::string& heading) {
      return heads_row_numbers(heading) && (!heading.empty() || &heading == header.data());
    });
  }
  if (found == header.end() || header.size() == 1) return std::nullopt;
  return static_cast<std::size_t>(found - header.begin());
}

/// Whether a heading names something else: another quantity, or decibels for a linear key.
bool contradicts_key(const std::string& heading, const std::string& key) {
  const std::string wanted = key.substr(key.rfind('.') + 1);
  Heading quantity(heading);
  if (quantity.in_decibels() && !Heading(wanted).in_decibels()) return true;
  std::erase_if(quantity.words, [](const std::string& word) { return Heading(word).in_decibels(); });
  return std::ranges::any_of(std::array{"probabilities", "gains", "min_power"}, [&](const char* other) {
    return names_key(std::accumulate(quantity.words.begin(), quantity.words.end(), std::string()), other) &&
           !wanted.starts_with(other);
  });
}

CsvLayout under_named_column(const Sheet& sheet, const std::string& column) {
  const auto is_named = [&](const std::string& heading) { return column_key(heading) == column_key(column); };
  const std::size_t at = sheet.find([&](const Row& row) { return std::ranges::any_of(row, is_named); });
  if (at == sheet.rows()) refuse("{}: has no column {}; check its header", sheet.name(), shown(column));
  CsvLayout layout;
  layout.first_row = at + 1;
  layout.header = sheet.row(at);
  layout.columns = {
      static_cast<std::size_t>(std::ranges::find_if(layout.header, is_named) - layout.header.begin())};
  return layout;
}

/// pandas heads unnamed columns 0, 1, ..., which shows by an empty corner or by True and False below.
bool starts_with_numbered_header(const Sheet& sheet) {
  const Row first = sheet.row(0);
  if (first.size() > 1 && first[0].empty() && first[1] == "0") return true;
  return sheet.rows() > 1 && read_boolean(sheet.row(1).back()) && !read_boolean(first.back()) &&
         !is_placeholder(first.back());
}

/// In one column, an empty cell just above the numbers is one of them, and so is "about 0.4" under a heading.
bool is_faulty_first_value(const Sheet& sheet, std::size_t index, bool under_heading) {
  const Row row = sheet.row(index);
  if (row.size() > 1 || index + 1 == sheet.rows() || !looks_like_value(sheet.row(index + 1)[0])) return false;
  const std::size_t point = row[0].find('.');
  const bool has_decimal =
      point != std::string::npos && point > 0 && is_digit(row[0][point - 1]) && is_digit(row[0][point + 1]);
  const bool full_width_digit = row[0] >= "\uFF10" && row[0] < "\uFF1A";
  return row[0].empty() || full_width_digit || (under_heading && has_decimal && !row[0].starts_with('#'));
}

/// Passes over titles. The last of them is the header.
CsvLayout under_titles(const Sheet& sheet, const std::string& key) {
  CsvLayout layout;
  const auto is_key = [&](const std::string& heading) { return names_key(heading, key); };
  std::size_t named_rows = 0;  // Those just above that are a name and then a number.
  for (; layout.first_row < sheet.rows(); ++layout.first_row) {
    const Row row = sheet.row(layout.first_row);
    const Row& above = layout.header;
    const bool under_key = std::ranges::any_of(above, is_key);
    if (under_key && above.size() > 1) return layout;
    if (above.size() <= 1 && is_faulty_first_value(sheet, layout.first_row, !above.empty())) return layout;
    if (layout.is_comment(row) || row == Row{""}) {
      named_rows += named_rows > 0 ? 1 : 0;
      if (named_rows == 0 && !under_key && !(above.size() > 1 && heads_ids(above[0]))) layout.header = row;
      continue;
    }
    const bool has_id = above.size() == row.size() && heads_ids(above[0]);
    const bool is_data = looks_like_value(row[0]) || (has_id && looks_like_value(row.back()));
    if (is_data && !(layout.first_row == 0 && starts_with_numbered_header(sheet))) {
      if (named_rows > 0 && layout.header.size() == row.size() && parse_plain_number(layout.header.back())) {
        break;  // The rows above were no titles: some ids just look like numbers, and some do not.
      }
      return layout;
    }
    named_rows = !is_data && row.size() > 1 && !heads_ids(row[0]) && parse_plain_number(row.back())
                     ? named_rows + 1
                     : 0;
    if (under_key) {
      layout.warnings.push_back(
          fmt::format("{}: {} is no number, and was passed over as a heading; if it is a "
                      "device's row, correct it",
                      sheet.place(layout.first_row), shown(row[0])));
    }
    layout.header = row;
  }
  if (named_rows == 0)
    refuse("{}: holds no row that starts with a number; head a column of names `device`", sheet.name());
  // Each row is a name and its numbers.
  layout.first_row -= named_rows;
  const std::size_t width = sheet.row(layout.first_row).size();
  layout.header = layout.first_row > 0 ? sheet.row(layout.first_row - 1) : Row();
  if (layout.header.size() != width) layout.header.clear();
  layout.id_column = 0;
  return layout;
}

/// Under a single heading, 0,36 is one number, though a comma was taken for the delimiter.
bool split_at_decimal_commas(const Sheet& sheet, const CsvLayout& layout) {
  if (sheet.delimiter() != ',' || layout.id_column) return false;
  bool all_below_one = sheet.rows() - layout.first_row > 1;
  for (std::size_t index = layout.first_row; index < sheet.rows(); ++index) {
    const Row row = sheet.row(index);
    if (row.size() > 2 || (row.size() == 2 && (row[0] + row[1]).find('.') != std::string::npos)) return false;
    all_below_one = all_below_one && row[0] == "0";
  }
  const bool one_heading = layout.header.size() == 1 && layout.header[0].find(' ') == std::string::npos;
  return one_heading || (all_below_one && layout.header.size() != 2);
}

void take_all_but_ids(const Sheet& sheet, const std::string& key, CsvLayout& layout) {
  const std::size_t width = layout.fields(sheet, layout.first_row).size();
  if (width == 1 && !layout.header.empty() && !layout.header[0].empty() && heads_ids(layout.header[0])) {
    refuse("{}: holds only the column {}; add the values beside it", sheet.place(layout.first_row),
           shown(layout.header[0]));
  }
  // A first row that is shorter than a header of ids and values has lost its last value.
  if (layout.header.size() != width && !(layout.header.size() > width && heads_ids(layout.header[0])))
    layout.header.clear();
  if (!layout.id_column) layout.id_column = find_id_column(layout.header);
  for (std::size_t index = 0; index < std::max(width, layout.header.size()); ++index) {
    const bool counts_rows =
        index == 0 && layout.id_column && !layout.header.empty() && heads_ids(layout.header[0]);
    if (index != layout.id_column && !counts_rows) layout.columns.push_back(index);
  }
  if (layout.columns.empty())
    refuse("{}: holds only ids; add the values beside them", sheet.place(layout.first_row));
  if (!key.empty() && !layout.header.empty() && contradicts_key(layout.header[layout.columns.back()], key)) {
    refuse(
        "{0}: the column {1} does not look like {2}; use the key that fits it, or if it is right, write "
        "{{file = \"...\", column = {1}}}",
        sheet.name(), shown(layout.header[layout.columns.back()]), key);
  }
}

}  // namespace

bool is_placeholder(std::string_view text) {
  return is_error_cell(text) || text.starts_with("Err:") ||
         is_one_of(lower_case(text),
                   {"n/a",    "na",   "n.a.", "<na>",  "\\n",     "null",    "(null)",    "<null>",
                    "[null]", "none", "nil",  "<nil>", "missing", "unknown", "undefined", "error",
                    "tbd",    "-",    "--",   "---",   "?",       "\u2013",  "\u2014"});
}

Row CsvLayout::fields(const Sheet& sheet, std::size_t row) const {
  const Row split = sheet.row(row);
  return split_at_decimal_commas && split.size() == 2 ? Row{split[0] + "," + split[1]} : split;
}

bool CsvLayout::is_comment(const Row& fields) const {
  const std::string& first = fields[0];
  if (!first.starts_with('#') || is_error_cell(first)) return false;
  const bool has_ids = id_column == 0 || (fields.size() == header.size() && heads_ids(header[0]));
  const bool numbered_device = has_ids && first.size() > 1 && is_digit(first[1]) && fields.size() > 1 &&
                               (std::all_of(first.begin() + 1, first.end(), is_digit) ||
                                std::any_of(fields.begin() + 1, fields.end(), looks_like_value));
  return !numbered_device;
}

bool CsvLayout::is_data_behind_a_hash(Row fields) const {
  if (!fields[0].starts_with('#')) return false;
  fields[0] = trimmed(std::string_view(fields[0]).substr(1));
  if (fields[0].empty()) fields.erase(fields.begin());
  return fields.size() > columns.back() && fields.size() <= std::max(columns.back() + 1, header.size()) &&
         std::ranges::all_of(columns, [&](std::size_t column) {
           return looks_like_value(fields[column]) && !contains(fields[column], " ");
         });
}

CsvLayout find_layout(const Sheet& sheet, const TableRequest& request) {
  CsvLayout layout =
      request.column.empty() ? under_titles(sheet, request.key) : under_named_column(sheet, request.column);
  if (layout.first_row == sheet.rows()) refuse("{}: has a header and no numbers", sheet.name());
  layout.split_at_decimal_commas = split_at_decimal_commas(sheet, layout);
  for (std::size_t index = 0;
       layout.columns.empty() && layout.header.size() > 1 && index < layout.header.size(); ++index) {
    if (names_key(layout.header[index], request.key)) layout.columns = {index};
  }
  if (layout.columns.empty()) {
    take_all_but_ids(sheet, request.key, layout);
  } else if (const std::optional<std::size_t> ids = find_id_column(layout.header); ids != layout.columns[0]) {
    layout.id_column = ids;
  }
  return layout;
}

std::optional<double> read_boolean(std::string_view text) {
  if (text.empty() || is_digit(text[0])) return std::nullopt;
  const std::string word = lower_case(text);
  if (is_one_of(word, {"true", "wahr", "vrai", "verdadero", "vero", "waar"})) return 1;
  if (is_one_of(word, {"false", "falsch", "faux", "falso", "onwaar"})) return 0;
  return std::nullopt;
}

bool is_summary_label(std::string_view label) {
  if (label.empty() || is_digit(label[0])) return false;
  std::string word = column_key(label);
  std::erase(word, ':');
  return is_one_of(
      word,
      {"total",  "totals",  "grandtotal", "subtotal",       "sum",          "all",          "overall",
       "mean",   "average", "avg",        "median",         "min",          "max",          "std",
       "count",  "summe",   "gesamt",     "gesamtergebnis", "mittelwert",   "somme",        "moyenne",
       "totale", "totaal",  "suma",       "\u03A3",         "\u5408\u8BA1", "\u603B\u8BA1", "\u5408\u8A08"});
}

bool counts_columns(const Row& row) {
  for (std::size_t index = 0; index < row.size(); ++index) {
    if (row[index] != std::to_string(index)) return false;
  }
  return true;
}

}  // namespace gfra::core
