#include "host/logs/log_rows.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/csv.hpp"
#include "host/formats/json_stream.hpp"
#include "host/formats/numbers.hpp"

namespace gfra::core {
namespace {

bool is_json(LineReader& reader, const LogColumns& columns) {
  std::vector<std::string> lines = reader.peek_lines(CsvReader::kHeaderLines);
  std::erase_if(lines, [](const std::string& line) { return trimmed(line).empty(); });
  if (lines.empty()) return false;
  if (find_json_start(trimmed(lines[0])) == 0) return true;
  // A CSV may have JSON in a column of payloads, so a header speaks louder than JSON after a prefix.
  const auto is_header = [&](const Row& row) { return is_log_header(row, columns); };
  if (columns.device.position || delimiter_of_header(lines, is_header)) return false;
  const auto has_json = [](const std::string& line) { return find_json_start(line) != std::string::npos; };
  // Under a header that lacks the columns, the message should list the header's own names.
  const bool headed = !has_json(lines[0]) && lines.size() > 1 && contains(lines[1], "\"{\"\"");
  return !headed && std::ranges::any_of(lines, has_json);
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
  columns.push_back(device);
  if (level) columns.push_back(*level);
  for (const RowFilter& filter : where) columns.push_back(filter.column);
  return columns;
}

void read_log_rows(LineReader lines, const LogColumns& columns, LogStructure& structure,
                   const VisitRow& visit) {
  structure.seen.resize(columns.all().size());
  const bool json = is_json(lines, columns);
  if (columns.rows && !json)
    refuse("{}: is not JSON, so activity.rows does not apply; remove it", lines.name());
  (json ? read_json_rows : read_csv_rows)(std::move(lines), columns, structure, visit);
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
