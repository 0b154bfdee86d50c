// Delimited text, a row at a time.
#pragma once

#include <functional>
#include <optional>
#include <span>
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

using HeaderTest = std::function<bool(const Row&)>;

/// The first of these lines that `is_header` under some delimiter gives that delimiter. Nothing if none does.
std::optional<char> delimiter_of_header(std::span<const std::string> lines, const HeaderTest& is_header);

class CsvReader {
 public:
  /// So many lines at the top may be titles.
  static constexpr std::size_t kHeaderLines = 50;

  /// Looks at the start of the file for its delimiter: a tab, a semicolon, a comma, a bar or spaces.
  /// If a row `is_header` under one of them, that one is taken.
  explicit CsvReader(LineReader lines, const HeaderTest& is_header = {});

  /// The next row that is not blank, with its fields trimmed and unquoted, and no empty ones at its end.
  /// A line of just "" is how one column's empty cell is written, so that is a row of one empty field.
  bool next(Row& row);

  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] std::uint64_t line_number() const { return row_line_; }
  [[nodiscard]] std::string place() const;
  [[nodiscard]] bool guessed_code_page() const { return lines_.guessed_code_page(); }

 private:
  LineReader lines_;
  char delimiter_;
  std::uint64_t row_line_ = 0;
};

}  // namespace gfra::core
