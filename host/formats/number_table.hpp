// Arrays of numbers from a user's file: CSV, NumPy's .npy and .npz, or MATLAB's .mat.
#pragma once

#include <string>
#include <vector>

#include "host/formats/field.hpp"
#include "host/formats/sheet.hpp"

namespace gfra::core {

/// An array in row-major order. Its first axis is its rows, and all that one row holds are its columns.
struct NumberTable {
  std::string name;                ///< Of its file.
  std::string variable;            ///< Its own name, in a file that names its arrays.
  std::vector<std::size_t> shape;  ///< As the file has it. A CSV has two axes.
  bool complex = false;            ///< If so, each element is two of `values`, and takes two columns.
  std::vector<double> values;

  // Only a CSV has these.
  std::vector<std::string> header;   ///< By column; empty if there is none.
  std::vector<std::string> ids;      ///< By row; empty if there is no column of ids.
  std::vector<std::uint32_t> lines;  ///< By row.
  /// The first row is 0, 1, 2, ..., which is data or is how pandas heads columns that have no names.
  bool first_row_may_be_header = false;
  std::vector<std::string> warnings;

  [[nodiscard]] std::size_t rows() const { return shape.front(); }
  [[nodiscard]] std::size_t columns() const { return values.size() / rows(); }
  [[nodiscard]] std::string place(std::size_t row) const;

  void drop_first_row();

  /// Refuses the first value outside `range`, naming its place and the key that it is for.
  void check(Range range, const std::string& key) const;
};

/// What is wanted of a file.
struct TableRequest {
  TableLimit limit = device_table_limit();
  bool takes_booleans = false;  ///< True and False stand for 1 and 0.
  std::string key = {};  ///< The scenario's key that it is for; a column or an array of that name is taken.
  std::string column = {};  ///< The column or the array that the user named, if any.
  /// Among a file's named arrays, this may choose in place of the usual rules. It is also given `column` and
  /// the file's name.
  std::function<std::optional<std::size_t>(const Row&, const std::string&, const std::string&)> choose_array =
      {};
};

/// Whether it is NumPy's or MATLAB's, and not text.
bool holds_binary_arrays(ByteSource& source);

/// Tells the formats apart by their content.
NumberTable read_number_table(const fs::path& path, const TableRequest& request, Monitor& monitor);

/// Whether the field names a file: as "name", or as {file = "name", column = "heading"}.
bool names_file(const Field& field);

/// Reads the file that the field names. The field may have `more_keys`, which are the caller's to read.
NumberTable read_number_table(const Field& field, TableRequest request, Monitor& monitor,
                              std::vector<std::string> more_keys = {});

}  // namespace gfra::core
