#include "host/formats/csv.hpp"

#include <algorithm>
#include <cctype>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/formats/heading.hpp"

namespace gfra::core {
namespace {

constexpr std::string_view kDelimiters = "\t;,| ";

bool looks_like_formula(std::string_view text) {
  const std::size_t start = text.find_first_not_of("' ");
  return start != std::string_view::npos &&
         std::string_view("=+-@\t\r").find(text[start]) != std::string_view::npos;
}

/// Adds a line's fields to `row`. `quoted` says if it starts inside quotes, and the result if it ends so.
bool split_line(std::string_view line, char delimiter, bool quoted, Row& row) {
  if (quoted) row.back() += '\n';
  if (!quoted) row.emplace_back();
  for (std::size_t at = 0; at < line.size(); ++at) {
    const char c = line[at];
    std::string& field = row.back();
    if (c == '"' && quoted && line.substr(at + 1).starts_with('"')) {
      field += line[++at];
    } else if (c == '"' && (quoted || trimmed(field).empty())) {
      quoted = !quoted;
    } else if (c != delimiter || quoted) {
      field += c;
    } else if (delimiter != ' ' || !field.empty()) {
      row.emplace_back();
    }
  }
  return quoted;
}

void tidy(Row& row, char delimiter) {
  for (std::string& field : row) {
    std::string_view text = trimmed(field);
    if (text.starts_with('\'') && looks_like_formula(text.substr(1))) text.remove_prefix(1);
    if (text.size() >= 3 && text.starts_with("=\"") && text.ends_with('"'))
      text = text.substr(2, text.size() - 3);
    if (text.size() != field.size()) field = std::string(text);
  }
  while (!row.empty() && row.back().empty()) row.pop_back();
  if (delimiter == ' ') join_units(row);
}

Row fields(std::string_view line, char delimiter) {
  Row row;
  split_line(line, delimiter, false, row);
  return row;
}

/// Counts without splitting, since a line's fields take many times its memory.
bool has_too_many_fields(std::string_view line, char delimiter) {
  constexpr std::size_t kMostFields = limits::kDevices + 2;  // A value for each device, and labels.
  if (line.size() < kMostFields) return false;
  std::size_t count = 1;
  for (std::size_t at = 1; at < line.size(); ++at) {
    if (line[at] == delimiter && (delimiter != ' ' || line[at - 1] != ' ')) ++count;
  }
  return count > kMostFields;
}

char find_delimiter(std::span<const std::string> lines, const HeaderTest& is_header) {
  if (const std::optional<char> found = is_header ? delimiter_of_header(lines, is_header) : std::nullopt)
    return *found;
  // Titles stand at the top and may hold anything, so the last line with content speaks for the data.
  for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
    if (line->find_first_not_of(kDelimiters) == std::string::npos || line->starts_with('#') ||
        *line == "\"\"")
      continue;
    for (const char delimiter : kDelimiters) {
      if (fields(trimmed(*line), delimiter).size() > 1) return delimiter;
    }
    break;
  }
  return ',';
}

}  // namespace

std::string column_key(std::string_view name) {
  std::string key = lower_case(trimmed(name));
  std::erase_if(key, [](char c) { return std::string_view(" _-#()[]").find(c) != std::string_view::npos; });
  return key;
}

std::string csv_text(std::string_view text) {
  const auto plain = [](unsigned char c) {
    return c > 0x7f || std::isalnum(c) != 0 ||
           std::string_view("-_./").find(static_cast<char>(c)) != std::string_view::npos;
  };
  const bool formula = looks_like_formula(text);
  if (!formula && !text.empty() && !is_digit(text[0]) && std::ranges::all_of(text, plain))
    return std::string(text);
  std::string field = formula ? "\"'" : "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

std::optional<char> delimiter_of_header(std::span<const std::string> lines, const HeaderTest& is_header) {
  for (const std::string& line : lines) {
    for (const char delimiter : kDelimiters) {
      Row row = fields(line, delimiter);
      tidy(row, delimiter);
      if (is_header(row)) return delimiter;
    }
  }
  return std::nullopt;
}

CsvReader::CsvReader(LineReader lines, const HeaderTest& is_header)
    : lines_(std::move(lines)), delimiter_(find_delimiter(lines_.peek_lines(kHeaderLines), is_header)) {}

bool CsvReader::next(Row& row) {
  for (std::string_view line; lines_.next(line);) {
    row_line_ = lines_.line_number();
    row.clear();
    if (line == "\"\"") {
      row.emplace_back();
      return true;
    }
    if (has_too_many_fields(line, delimiter_))
      refuse("{}: more fields than the limit of {} devices; check that it is the right file", place(),
             limits::kDevices);
    std::size_t bytes = 0;
    for (bool quoted = false; split_line(line, delimiter_, quoted, row); quoted = true) {
      bytes += line.size() + 1;
      if (bytes > lines_.longest_line() || !lines_.next(line))
        refuse("{}: a quote opens here and never closes; close or remove it", place());
    }
    tidy(row, delimiter_);
    if (!row.empty()) return true;
  }
  return false;
}

std::string CsvReader::place() const { return fmt::format("{}:{}", lines_.name(), row_line_); }

}  // namespace gfra::core
