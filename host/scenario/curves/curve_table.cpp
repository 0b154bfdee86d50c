#include "host/scenario/curves/curve_table.hpp"

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv_layout.hpp"
#include "host/formats/heading.hpp"
#include "host/formats/json_stream.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/curves/curve_columns.hpp"

namespace gfra::core {
namespace {

/// As a terminal would leave it, where a return with no new line starts its line again. Old Macs end their
/// lines so, and wide encodings have zeros.
std::string without_progress(std::string bytes) {
  if (!contains(bytes, "\n") || bytes.find('\0') != std::string::npos) return bytes;
  std::string kept;
  for (const std::string& line : split(bytes, '\n')) {
    const std::string_view text = std::string_view(line).substr(0, line.find_last_not_of(" \r") + 1);
    kept.append(text.substr(text.rfind('\r') + 1)) += '\n';
  }
  return kept;
}

/// Without a terminal's colours.
std::string uncoloured(std::string text) {
  for (std::size_t at = 0; (at = text.find("\x1b[", at)) != std::string::npos;)
    text.erase(at, std::min(text.find('m', at), text.size()) - at + 1);
  return text;
}

/// A simulator prints its table between bars, under a long account of its settings, and AFF3CT puts # before
/// the headings. This puts tabs in such a table, and notes on all the other lines. Other text is left as it
/// is.
std::string printed_table(const std::string& text) {
  const std::vector<std::string> lines = split(uncoloured(text), '\n');
  const auto is_heading = [](const std::string& line) {
    return contains(line, "|") && heads_error_rates(split(line, '|'));
  };
  // AFF3CT's first heading spans several columns, and the last is the one over the numbers.
  const auto heading = std::ranges::find_if(lines.rbegin(), lines.rend(), is_heading);
  if (heading == lines.rend()) return text;
  const std::string& names = *heading;
  std::string table;
  bool begun = false;
  for (const std::string& line : lines) {
    const bool is_first_heading = !begun && line == names;
    const std::string_view start = trimmed(std::string_view(line).substr(0, line.find('|')));
    const bool is_row = begun && contains(line, "|") && !start.starts_with('#') &&
                        std::ranges::any_of(line, is_digit) && line != names;
    begun = begun || is_first_heading;
    table += is_first_heading || is_row ? replaced(replaced(replaced(line, "#", ""), "||", "|"), "|", "\t")
                                        : "%\tnote";
    table += '\n';
  }
  return table;
}

/// A digitiser heads each of its curves X and Y, under a row of their names.
void name_digitised_columns(const Row& titles, Row& names) {
  for (std::size_t index = 0; index < names.size(); ++index) {
    if (names.size() % 2 != 0 || lower_case(names[index]) != (index % 2 == 0 ? "x" : "y")) return;
  }
  for (std::size_t index = 0; index < names.size(); ++index) {
    const std::size_t first = index - index % 2;
    const std::string title = first < titles.size() ? titles[first] : std::to_string(first / 2);
    const Heading says(title);
    names[index] = title + (index == first      ? (says.has({"ebn0", "ebno"}) ? ".ebn0" : ".snr")
                            : says.has({"ber"}) ? ".ber"
                                                : ".bler");
  }
}

void read_delimited(const std::string& text, CurveTable& table) {
  const std::string name = table.place;
  const std::string tabbed = printed_table(text);
  const Sheet sheet(LineReader(ByteSource(name, pieces_of(tabbed))), curve_limit());
  table.delimiter = sheet.delimiter();
  const auto is_note = [](const Row& row) {
    return (row[0].starts_with('#') && !is_placeholder(row[0])) || row[0].starts_with('%') || row == Row{""};
  };
  const auto has_number = [&](const Row& row) {
    return !is_note(row) && std::ranges::any_of(row, [](const std::string& cell) {
      return parse_plain_number(replaced(cell, ",", ".")).has_value();
    });
  };
  // The last heading above the numbers, since a title may look like one.
  std::size_t first = sheet.find(heads_a_curve) == sheet.rows() ? 0 : sheet.find(heads_a_curve);
  while (first < sheet.rows() && !has_number(sheet.row(first))) ++first;
  if (first == sheet.rows()) refuse("{}: holds no numbers; check that it is an error curve", name);
  std::size_t heading = first;
  while (heading > 0 && !heads_a_curve(sheet.row(heading))) --heading;
  if (!heads_a_curve(sheet.row(heading)))
    heading = first > 0 && !is_note(sheet.row(first - 1)) ? first - 1 : first;
  std::size_t widest = 0;
  for (std::size_t row = first; row < sheet.rows(); ++row) {
    if (is_note(sheet.row(row))) continue;
    widest = std::max(widest, table.rows.emplace_back(sheet.row(row)).size());
    table.places.push_back(sheet.place(row));
  }
  const std::vector<std::string> lines = split(text, '\n');
  for (std::size_t line = 0; line + 1 < sheet.line(heading); ++line) table.notes += lines.at(line) + "\n";
  if (heading == first) return;
  table.names = sheet.row(heading);
  table.place = sheet.place(heading);
  // A row of units may stand between the headings and the numbers.
  const Row units = heading + 1 < first && !is_note(sheet.row(heading + 1)) ? sheet.row(heading + 1) : Row();
  for (std::size_t index = 0; units.size() == table.names.size() && index < units.size(); ++index) {
    const std::string unit =
        contains("([", units[index].substr(0, 1)) ? units[index] : "(" + units[index] + ")";
    if (without_unit(unit) != unit && unit != "(-)") table.names[index] += " " + unit;
  }
  if (table.names[0] == "#" || table.names[0] == "%") table.names.erase(table.names.begin());
  name_digitised_columns(heading > 0 ? sheet.row(heading - 1) : Row(), table.names);
  if (table.delimiter == ' ' && table.names.size() > widest)
    refuse(
        "{}: has {} headings over {} columns; write each heading with no space in it, or part the columns "
        "with commas",
        table.place, table.names.size(), widest);
}

/// Each list of numbers is a column, under its path. So is each key of a list of records.
class JsonColumns : public JsonVisitor {
 public:
  explicit JsonColumns(CurveTable& table) : table_(table) {}

  void document(JsonNode& root, bool unfinished) override {
    if (unfinished) refuse_size();
    add(root, "");
  }
  void damage(std::uint64_t line, const char* /*what*/) override {
    refuse("{}:{}: not valid JSON; repair it", table_.place, line);
  }

  void finish() {
    for (const auto& [path, cells] : columns_) {
      if (cells.size() == 1 && Heading(path).has({"snrunit", "sinrunit"}) &&
          Heading(cells[0]).has({"lin", "linear"}))
        refuse("{}: {} is {}; give the SINRs in dB", table_.place, shown(path), shown(cells[0]));
      if (cells.size() < 2) continue;
      table_.names.push_back(path);
      table_.rows.resize(std::max(table_.rows.size(), cells.size()));
      if (table_.rows.size() * table_.names.size() > curve_limit().values) refuse_size();
      for (std::size_t row = 0; row < cells.size(); ++row) {
        table_.rows[row].resize(table_.names.size());
        table_.rows[row].back() = cells[row];
      }
    }
    if (table_.rows.empty())
      refuse("{}: is JSON with no list of numbers; give it a list of SINRs and one of error rates",
             table_.place);
    table_.places.assign(table_.rows.size(), table_.place);
    if (table_.names.size() == 2 && table_.names[0].ends_with("[0]") && table_.names[1].ends_with("[1]"))
      table_.names.clear();
  }

 private:
  [[noreturn]] void refuse_size() const {
    refuse("{}: is too large for an error curve; keep just the curve in it", table_.place);
  }

  void add(const JsonNode& node, const std::string& path, bool is_pair = false) {
    using Kind = JsonNode::Kind;
    if (node.kind < Kind::object) {
      auto column = std::ranges::find(columns_, path, &Column::first);
      if (column == columns_.end() && columns_.size() > 10'000) refuse_size();
      if (column == columns_.end()) column = columns_.insert(column, {path, {}});
      column->second.push_back(node.kind == Kind::null ? "NaN" : node.text);
      if (column->second.size() == 1 && !parse_plain_number(node.text)) table_.notes += node.text + "\n";
      return;
    }
    const auto is_list = [](const JsonNode& child) { return child.kind == Kind::array; };
    for (std::size_t index = 0; const JsonNode& child : node.children) {
      // The elements of a list are its rows: numbers, pairs, or records with no lists of their own.
      const bool is_row = !is_pair && (is_list(child) ? child.children.size() == 2
                                                      : std::ranges::none_of(child.children, is_list));
      add(child,
          node.kind == Kind::object ? (path.empty() ? child.key : path + "." + child.key)
          : is_row                  ? path
                                    : fmt::format("{}[{}]", path, index),
          node.kind == Kind::array && is_row && is_list(child));
      ++index;
    }
  }

  using Column = std::pair<std::string, Row>;
  CurveTable& table_;
  std::vector<Column> columns_;
};

}  // namespace

TableLimit curve_limit() {
  constexpr std::uint64_t kMostSamples = 100'000;
  return {kMostSamples, 100 * kMostSamples, fmt::format("{} points of a curve", kMostSamples)};
}

CurveTable read_curve_table(ByteSource source) {
  CurveTable table{.place = source.name()};
  const std::string text =
      LineReader(ByteSource(table.place, without_progress(source.read_all()))).read_all();
  const std::size_t start = std::min(text.find_first_not_of(" \t\n"), text.size());
  const std::size_t next = std::min(text.find_first_not_of(" \t\n", start + 1), text.size());
  if ((text[start] == '{' || text[start] == '[') && contains("\"[{", text.substr(next, 1))) {
    // As the member of an object, a list is one document too.
    LineReader lines(ByteSource(table.place, text[start] == '[' ? "{\"\":{\"\":" + text + "}}" : text));
    JsonColumns columns(table);
    stream_json(lines, columns);
    columns.finish();
  } else {
    read_delimited(text, table);
  }
  return table;
}

}  // namespace gfra::core
