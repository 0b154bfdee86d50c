// Where the numbers are in a sheet that may also have a title, a header, a column of ids and notes.
#pragma once

#include <optional>

#include "host/formats/number_table.hpp"

namespace gfra::core {

struct CsvLayout {
  std::size_t first_row = 0;
  Row header;                        ///< Empty if there is none.
  std::vector<std::size_t> columns;  ///< Those to be read.
  std::optional<std::size_t> id_column;
  /// The sheet is one column with decimal commas, which were taken for its delimiter.
  bool split_at_decimal_commas = false;
  std::vector<std::string> warnings;

  /// A row of the sheet, with its number put together again if that was split.
  [[nodiscard]] Row fields(const Sheet& sheet, std::size_t row) const;

  /// Whether a row among the numbers is somebody's note, starting with #.
  [[nodiscard]] bool is_comment(const Row& fields) const;

  /// Whether a row that starts with # has values where the others do, and so may be no note.
  [[nodiscard]] bool is_data_behind_a_hash(Row fields) const;
};

/// Takes the column that the user named, or else the one headed like the key, or else all but the ids.
CsvLayout find_layout(const Sheet& sheet, const TableRequest& request);

/// What stands where a value is missing: NULL, N/A and their kin.
bool is_placeholder(std::string_view text);

/// 1 or 0 for True or False, in any letter case and in the languages of common spreadsheets.
std::optional<double> read_boolean(std::string_view text);

/// Whether a row's label is a word such as Total or Mean.
bool is_summary_label(std::string_view label);

/// Whether a row is 0, 1, 2, ...
bool counts_columns(const Row& row);

}  // namespace gfra::core
