#include "host/formats/number_table.hpp"

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/array_formats.hpp"
#include "host/formats/binary_formats.hpp"

namespace gfra::core {

std::string NumberTable::place(std::size_t row) const {
  return lines.empty() ? name : fmt::format("{}:{}", name, lines[row]);
}

void NumberTable::drop_first_row() {
  values.erase(values.begin(), values.begin() + static_cast<std::ptrdiff_t>(columns()));
  --shape.front();
  lines.erase(lines.begin());
  first_row_may_be_header = false;
}

void NumberTable::check(Range range, const std::string& key) const {
  const auto bad = std::ranges::find_if(values, [&](double value) { return !range.holds(value); });
  if (bad == values.end()) return;
  const auto index = static_cast<std::size_t>(bad - values.begin());
  refuse("{}: {}[{}] = {}: must be {}", place(index / columns()), key,
         rows() == 1 ? index : index / columns(), *bad, range.describe());
}

bool holds_binary_arrays(ByteSource& source) {
  const std::string_view start = source.peek();
  // Files of MATLAB's version 4 have no mark of their own.
  const bool matlab = start.starts_with("MATLAB") || lower_case(source.name()).ends_with(".mat");
  return start.starts_with("\x93NUMPY") ||
         (start.starts_with("PK") && packing_of(start) == Packing::archive) ||
         (matlab && start.find('\0') != std::string_view::npos);
}

NumberTable read_number_table(const fs::path& path, const TableRequest& request, Monitor& monitor) {
  ByteSource source(path, monitor);
  if (!holds_binary_arrays(source)) return read_csv_numbers(LineReader(std::move(source)), request, monitor);
  if (source.peek().starts_with("PK")) return read_npz(source, request);
  if (!source.peek().starts_with("\x93NUMPY")) return read_matlab(source, request);
  if (!request.column.empty())
    refuse("{}: a .npy file is one array with no names, so it has no {}; name the file alone", source.name(),
           shown(request.column));
  return read_npy([&](std::string& bytes) { return source.read_more(bytes); }, source.name(), request.limit);
}

bool names_file(const Field& field) { return field.is_text() || field.is_table(); }

NumberTable read_number_table(const Field& field, TableRequest request, Monitor& monitor,
                              std::vector<std::string> more_keys) {
  request.key = field.key();
  if (!field.is_table()) return read_number_table(field.path(), request, monitor);
  more_keys.insert(more_keys.begin(), {"file", "column", "variable"});
  field.allow(more_keys);
  if (const std::optional<std::string> given = field.at_most_one({"column", "variable"}))
    request.column = field[*given].text();
  if (const Field file = field["file"]; file.holds_array())
    return read_npy(pieces_of(file.held_bytes()), file.origin().place, request.limit);
  return read_number_table(field["file"].path(), request, monitor);
}

}  // namespace gfra::core
