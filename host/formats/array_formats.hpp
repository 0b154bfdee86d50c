// The reader of each format of array, and what they share. Other code calls `read_number_table`.
#pragma once

#include <span>

#include "host/formats/number_table.hpp"

namespace gfra::core {

NumberTable read_csv_numbers(LineReader lines, const TableRequest& request, Monitor& monitor);
NumberTable read_npy(const ReadMore& read_more, const std::string& name, const TableLimit& limit);
NumberTable read_npz(ByteSource& source, const TableRequest& request);
NumberTable read_matlab(ByteSource& source, const TableRequest& request);

/// Whether a heading or an array's name is the key itself, singular or plural: `gain` for channel.gains.
bool names_key(std::string_view heading, const std::string& key);

/// Of a path into a struct or into JSON: `snr` for result.snr. A decimal point, as in `bler_0.5`, parts
/// nothing.
std::string_view last_part_of(std::string_view path);

/// The unsigned integer in up to eight bytes.
std::uint64_t read_integer(std::string_view bytes, bool big_endian);

/// The number of elements. Refuses an array that is empty or over the limit, before any of it is read.
std::size_t checked_size(std::span<const std::size_t> shape, const std::string& name,
                         const TableLimit& limit);

/// The same elements with their axes in another order: new axis i is old axis `order[i]`.
/// Both arrays are row-major, and an element is `parts` values.
std::vector<double> transposed(std::span<const double> values, std::span<const std::size_t> shape,
                               std::span<const std::size_t> order, std::size_t parts);

/// For a table whose values were stored with the first axis varying fastest, as MATLAB and Fortran do.
void make_row_major(NumberTable& table);

/// An array in a file that may hold several.
struct StoredArray {
  std::string name;
  bool scalar;
};

/// The one that the user named, or the only one beside some scalars, or the one named like the key.
std::size_t choose_array(std::span<const StoredArray> arrays, const std::string& file,
                         const TableRequest& request);

}  // namespace gfra::core
