#include "host/logs/log_rows.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv.hpp"
#include "host/formats/heading.hpp"
#include "host/formats/json_stream.hpp"
#include "host/formats/numbers.hpp"
#include "host/logs/repeats.hpp"

namespace gfra::core {
namespace {

enum class TextFormat : std::uint8_t { csv, json, key_values };

TextFormat text_format_of(LineReader& reader, const LogColumns& columns) {
  std::vector<std::string> lines = reader.peek_lines(CsvReader::kHeaderLines);
  std::erase_if(lines, [](const std::string& line) { return trimmed(line).empty(); });
  if (lines.empty()) return TextFormat::csv;
  if (find_json_start(trimmed(lines[0])) == 0) return TextFormat::json;
  // A CSV may have JSON or pairs in a column of payloads, so a header speaks louder than those after a
  // prefix.
  const auto is_header = [&](const Row& row) { return is_log_header(row, columns); };
  const LogColumn& device = columns.device[0];
  if (device.position) return TextFormat::csv;
  const auto has_json = [](const std::string& line) { return find_json_start(line) != std::string::npos; };
  const auto pairs_device = [&](const std::string& line) {
    return !find_column(keys_in(line), device.name).empty() && !contains(line, '"' + device.name + "\":");
  };
  // The words of a message may spell the columns' names by chance.
  const auto first_pair = std::ranges::find_if(lines, pairs_device);
  if (delimiter_of_header({lines.begin(), first_pair}, is_header)) return TextFormat::csv;
  if (first_pair != lines.end()) return TextFormat::key_values;
  // Under a header that lacks the columns, the message should list the header's own names.
  const bool headed = !has_json(lines[0]) && lines.size() > 1 && contains(lines[1], "\"{\"\"");
  if (!headed && std::ranges::any_of(lines, has_json)) return TextFormat::json;
  return keys_in(lines[0]).size() > 1 && keys_in(lines.back()).size() > 1 ? TextFormat::key_values
                                                                          : TextFormat::csv;
}

}  // namespace

bool RowFilter::accepts(std::string_view text) const {
  return std::ranges::any_of(values, [&](const std::string& value) {
    if (value == text) return true;
    if (value == "true" || value == "false") return lower_case(text) == value;
    // Not ids that only look like numbers, such as 007 or 0163e013.
    const auto decimal = [](std::string_view digits) {
      const bool plain = digits.size() < 16 && digits.find_first_of("eE") == std::string_view::npos &&
                         !(digits.size() > 1 && digits[0] == '0' && is_digit(digits[1]));
      return plain ? parse_plain_number(digits) : std::nullopt;
    };
    return decimal(value) && decimal(value) == decimal(text);
  });
}

std::vector<LogColumn> LogColumns::all() const {
  std::vector<LogColumn> columns = time;
  columns.insert(columns.end(), device.begin(), device.end());
  if (level) columns.push_back(*level);
  if (counter) columns.push_back(*counter);
  for (const RowFilter& filter : where) columns.push_back(filter.column);
  return columns;
}

std::optional<std::size_t> LogStructure::find_obvious_counter(const LogColumns& columns,
                                                              const std::vector<std::string>& among) {
  const auto found = std::ranges::find_if(among, is_counter_name);
  if (columns.counter || found == among.end()) return std::nullopt;
  obvious_counter = *found;
  return static_cast<std::size_t>(found - among.begin());
}

std::vector<std::size_t> find_column(const std::vector<std::string>& names, const std::string& name) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  std::vector<std::size_t> with_unit;
  const std::string key = column_key(name);
  for (std::size_t index = 0; index < names.size(); ++index) {
    if (names[index] == name) exact.push_back(index);
    if (column_key(names[index]) == key) loose.push_back(index);
    if (column_key(without_unit(names[index])) == key) with_unit.push_back(index);
  }
  return !exact.empty() ? exact : !loose.empty() ? loose : with_unit;
}

void read_log_rows(ByteSource source, const LogColumns& columns, LogStructure& structure,
                   const VisitRow& visit) {
  structure.seen.resize(columns.all().size());
  if (source.peek().starts_with(kDataFrameMark))
    return read_data_frame_rows(std::move(source), columns, structure, visit);
  LineReader lines(std::move(source), limits::kLogLineBytes);
  const TextFormat format = text_format_of(lines, columns);
  if (format == TextFormat::json) return read_json_rows(std::move(lines), columns, structure, visit);
  if (columns.rows) refuse("{}: is not JSON, so activity.rows does not apply; remove it", lines.name());
  (format == TextFormat::csv ? read_csv_rows : read_key_value_rows)(std::move(lines), columns, structure,
                                                                    visit);
}

void require_columns(const std::string& name, const LogColumns& columns, const LogStructure& structure) {
  const std::string names = printable(fmt::format("{}", fmt::join(structure.names, ", ")), 300);
  if (columns.rows && !structure.rows_path) {
    refuse("{}: has no array {}; set activity.rows to the path of its packets. It has: {}", name,
           shown(columns.rows->name), names);
  }
  const std::vector<LogColumn> all = columns.all();
  for (std::size_t index = 0; index < structure.seen.size(); ++index) {
    if (structure.seen[index]) continue;
    refuse("{}: has no column {}; set activity.{} to one of its own, or to a position from 0: {}", name,
           shown(all[index].name), all[index].key, names);
  }
}

}  // namespace gfra::core
