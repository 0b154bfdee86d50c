// Arrays of numbers from a CSV or a NumPy file.
#pragma once

#include <string>
#include <vector>

#include "host/formats/field.hpp"

namespace gfra::core {

/// Rows of equal length. A complex number takes two columns.
struct NumberTable {
  std::string name;
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<double> values;
  std::vector<std::string> header;   ///< Empty if there is none.
  std::vector<std::uint64_t> lines;  ///< By row; empty for a NumPy file.
  bool complex = false;

  /// Refuses the first value outside `range`, naming its place and the key that it is for.
  void check(Range range, const std::string& key) const;
};

NumberTable parse_npy(std::string_view bytes, const std::string& name);
/// Reads `column` if one is named, or else the one headed like `key`, or else all but a column of labels.
NumberTable read_csv_numbers(const fs::path& path, const std::string& column, const std::string& key = "");

/// Whether the field names a file: as "name", or as {file = "name", column = "heading"}.
bool names_file(const Field& field);
NumberTable read_number_table(const Field& field);

/// One number for each device, listed in the field or in a file that it names.
std::vector<double> read_vector(const Field& field, Range range);

}  // namespace gfra::core
