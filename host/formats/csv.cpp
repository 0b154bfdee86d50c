#include "host/formats/csv.hpp"

#include <algorithm>
#include <cctype>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

constexpr std::string_view kDelimiters = "\t;,| ";
constexpr std::size_t kLinesAhead = 50;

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

void tidy(Row& row) {
  for (std::string& field : row) {
    std::string_view text = trimmed(field);
    if (text.starts_with('\'') && looks_like_formula(text.substr(1))) text.remove_prefix(1);
    if (text.size() >= 3 && text.starts_with("=\"") && text.ends_with('"'))
      text = text.substr(2, text.size() - 3);
    if (text.size() != field.size()) field = std::string(text);
  }
  while (!row.empty() && row.back().empty()) row.pop_back();
}

char find_delimiter(const std::deque<std::string>& lines, const std::function<bool(const Row&)>& is_header) {
  const auto fields = [](const std::string& line, char delimiter) {
    Row row;
    split_line(line, delimiter, false, row);
    return row;
  };
  for (const std::string& line : lines) {
    for (const char delimiter : kDelimiters) {
      Row row = fields(line, delimiter);
      tidy(row);
      if (is_header && is_header(row)) return delimiter;
    }
  }
  // Titles stand at the top and may hold anything, so the last line with content speaks for the data.
  for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
    if (line->find_first_not_of(kDelimiters) == std::string::npos || line->starts_with('#')) continue;
    for (const char delimiter : kDelimiters) {
      if (fields(std::string(trimmed(*line)), delimiter).size() > 1) return delimiter;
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

CsvReader::CsvReader(const fs::path& path, std::size_t longest_line,
                     const std::function<bool(const Row&)>& is_header)
    : lines_(path, longest_line), longest_line_(longest_line) {
  for (std::string_view line; ahead_.size() < kLinesAhead && lines_.next(line);) {
    ahead_.emplace_back(line);
    guessed_ = guessed_ || lines_.guessed_code_page();
  }
  delimiter_ = find_delimiter(ahead_, is_header);
}

bool CsvReader::next_line(std::string_view& line) {
  ++line_;
  if (ahead_.empty()) {
    const bool more = lines_.next(line);
    guessed_ = guessed_ || lines_.guessed_code_page();
    return more;
  }
  current_ = std::move(ahead_.front());
  ahead_.pop_front();
  line = current_;
  return true;
}

bool CsvReader::next(Row& row) {
  for (std::string_view line; next_line(line);) {
    row_line_ = line_;
    row.clear();
    std::size_t bytes = 0;
    for (bool quoted = false; split_line(line, delimiter_, quoted, row); quoted = true) {
      bytes += line.size() + 1;
      if (bytes > longest_line_ || !next_line(line))
        refuse("{}: a quote opens here and never closes; close or remove it", place());
    }
    tidy(row);
    if (!row.empty()) return true;
  }
  return false;
}

std::string CsvReader::place() const { return fmt::format("{}:{}", lines_.name(), row_line_); }

Sheet read_sheet(const fs::path& path, const std::function<bool(const Row&)>& is_header) {
  check_file_size(path);
  CsvReader reader(path, limits::kFileBytes, is_header);
  Sheet sheet{path.string(), reader.delimiter(), {}, {}};
  std::size_t bytes = 0;
  for (Row row; reader.next(row);) {
    for (const std::string& field : row) bytes += field.size() + 1;
    check_file_size(sheet.name, bytes);
    sheet.rows.push_back(row);
    sheet.lines.push_back(reader.line_number());
  }
  return sheet;
}

}  // namespace gfra::core
