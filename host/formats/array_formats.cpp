#include "host/formats/array_formats.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"

namespace gfra::core {

bool names_key(std::string_view heading, const std::string& key) {
  const auto stem = [](std::string_view name) {
    std::string letters = column_key(name);
    std::erase_if(letters, [](char c) { return c == 's' || c == 'y' || c == 'i' || c == 'e'; });
    return letters;
  };
  return !key.empty() && stem(heading) == stem(key.substr(key.rfind('.') + 1));
}

std::string_view last_part_of(std::string_view path) {
  for (std::size_t dot = path.size(); dot-- > 1;) {
    if (path[dot - 1] == '.' && !is_digit(path[dot]) && !contains(" ([", path.substr(dot, 1)))
      return path.substr(dot);
  }
  return path;
}

std::uint64_t read_integer(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value = (value << 8) | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return value;
}

std::size_t checked_size(std::span<const std::size_t> shape, const std::string& name,
                         const TableLimit& limit) {
  if (std::ranges::count(shape, 0) != 0)
    refuse("{}: has the shape ({}), and so is empty; save it again", name, fmt::join(shape, ", "));
  std::size_t size = 1;
  for (const std::size_t extent : shape) {
    if (extent > limit.rows || extent > limit.values / size) {
      refuse("{}: has the shape ({}), over the limit of {}; check that it is the right file", name,
             fmt::join(shape, ", "), limit.words);
    }
    size *= extent;
  }
  return size;
}

std::vector<double> transposed(std::span<const double> values, std::span<const std::size_t> shape,
                               std::span<const std::size_t> order, std::size_t parts) {
  std::vector<std::size_t> strides(shape.size(), parts);
  for (std::size_t axis = shape.size(); axis-- > 1;) strides[axis - 1] = strides[axis] * shape[axis];
  std::vector<double> result;
  result.reserve(values.size());
  std::vector<std::size_t> position(shape.size());
  for (std::size_t from = 0; result.size() < values.size();) {
    for (std::size_t part = 0; part < parts; ++part) result.push_back(values[from + part]);
    // Counts through the new axes as an odometer does.
    for (auto axis = order.rbegin(); axis != order.rend(); ++axis) {
      from += strides[*axis];
      if (++position[*axis] < shape[*axis]) break;
      from -= strides[*axis] * std::exchange(position[*axis], 0);
    }
  }
  return result;
}

void make_row_major(NumberTable& table) {
  const std::vector<std::size_t> stored_shape(table.shape.rbegin(), table.shape.rend());
  std::vector<std::size_t> reversed(stored_shape.size());
  std::iota(reversed.rbegin(), reversed.rend(), 0);
  table.values = transposed(table.values, stored_shape, reversed, table.complex ? 2 : 1);
}

std::size_t choose_array(std::span<const StoredArray> arrays, const std::string& file,
                         const TableRequest& request) {
  if (arrays.empty()) refuse("{}: holds no array of numbers; save one, and not a table or an object", file);
  Row listed(arrays.size());
  std::ranges::transform(arrays, listed.begin(), &StoredArray::name);
  if (const auto chosen =
          request.choose_array ? request.choose_array(listed, request.column, file) : std::nullopt)
    return *chosen;
  const std::function<bool(const StoredArray&)> tests[] = {
      [&](const StoredArray& array) { return request.column.empty() || array.name == request.column; },
      [&](const StoredArray& array) { return last_part_of(array.name) == request.column; },
      [&](const StoredArray& array) {
        return request.column.empty() && names_key(last_part_of(array.name), request.key);
      },
      [&](const StoredArray& array) { return request.column.empty() && !array.scalar; }};
  for (const auto& test : tests) {
    if (std::ranges::count_if(arrays, test) == 1)
      return static_cast<std::size_t>(std::ranges::find_if(arrays, test) - arrays.begin());
  }
  const std::string names = fmt::format("{}", fmt::join(listed, ", "));
  refuse("{}: holds the arrays {}{}; choose one with {{file = \"...\", variable = {}}}", file,
         printable(names, 300), request.column.empty() ? "" : ", and not " + shown(request.column),
         shown(arrays.front().name));
}

}  // namespace gfra::core
