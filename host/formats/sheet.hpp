// All the rows of a delimited file at once, for readers that must see every row before they can read one.
#pragma once

#include <cstdint>
#include <deque>
#include <string>

#include "host/formats/csv.hpp"

namespace gfra::core {

/// How large a table may be. A reader refuses as soon as it passes either size.
struct TableLimit {
  std::uint64_t rows;
  std::uint64_t values;
  std::string words;  ///< As in "10000000 devices".
};

/// For a table with a row for each device.
TableLimit device_table_limit();

/// The text is packed, so that a sheet takes little more memory than its file.
class Sheet {
 public:
  Sheet(LineReader lines, const TableLimit& limit, const HeaderTest& is_header = {});

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] char delimiter() const { return delimiter_; }
  [[nodiscard]] std::size_t rows() const { return rows_.size(); }

  /// It has at least one field, and ends in an empty one only if that is all it has: see CsvReader::next.
  [[nodiscard]] Row row(std::size_t index) const;
  [[nodiscard]] std::uint64_t line(std::size_t index) const { return rows_[index].line; }
  [[nodiscard]] std::string place(std::size_t index) const;

  /// The first row that passes the test, or `rows()`.
  [[nodiscard]] std::size_t find(const HeaderTest& test) const;

 private:
  struct Entry {
    std::uint32_t start;  ///< In `text_`.
    std::uint32_t line;
  };

  std::string name_;
  char delimiter_;
  std::string text_;  ///< Every field, each followed by a zero byte, which no text file has.
  std::deque<Entry> rows_;
};

}  // namespace gfra::core
