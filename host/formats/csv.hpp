// Delimited text, a row at a time.
#pragma once

#include <deque>
#include <functional>
#include <string>
#include <vector>

#include "host/formats/line_reader.hpp"

namespace gfra::core {

using Row = std::vector<std::string>;

/// A column's name without what people vary: letter case, spaces, underscores, hyphens and brackets.
std::string column_key(std::string_view name);

/// Text as a CSV field that stays text: quoted unless it is a plain word, and after an apostrophe if a
/// spreadsheet would take it for a formula. CsvReader undoes both.
std::string csv_text(std::string_view text);

class CsvReader {
 public:
  /// Looks at the start of the file for its delimiter: a tab, a semicolon, a comma, a bar or spaces.
  /// If a row `is_header` under one of them, that one is taken.
  CsvReader(const fs::path& path, std::size_t longest_line,
            const std::function<bool(const Row&)>& is_header = {});

  /// The next row that is not empty, with its fields trimmed and unquoted, and no empty ones at its end.
  bool next(Row& row);

  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] std::uint64_t line_number() const { return row_line_; }
  [[nodiscard]] std::string place() const;
  [[nodiscard]] bool guessed_code_page() const { return guessed_; }

 private:
  bool next_line(std::string_view& line);

  LineReader lines_;
  std::size_t longest_line_;
  std::deque<std::string> ahead_;
  std::string current_;
  char delimiter_ = ',';
  std::uint64_t line_ = 0;
  std::uint64_t row_line_ = 0;
  bool guessed_ = false;
};

/// A file's rows all at once, with the line that each is on.
struct Sheet {
  std::string name;
  char delimiter = ',';
  std::vector<Row> rows;
  std::vector<std::uint64_t> lines;

  [[nodiscard]] std::string place(std::size_t row) const { return name + ":" + std::to_string(lines[row]); }
};

Sheet read_sheet(const fs::path& path, const std::function<bool(const Row&)>& is_header = {});

}  // namespace gfra::core
