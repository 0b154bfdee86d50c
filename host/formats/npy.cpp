// NumPy's .npy format, versions 1 to 3: a short Python dictionary, then the raw array.

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/number_table.hpp"
#include "host/formats/numbers.hpp"

namespace gfra::core {
namespace {

struct NpyHeader {
  char kind = 0;         ///< f, c, i, u or b.
  std::size_t size = 0;  ///< Of one real number, in bytes.
  bool big_endian = false;
  bool column_major = false;
  std::vector<std::size_t> shape;
};

[[noreturn]] void damaged(const std::string& name) {
  refuse("{}: a damaged or unfinished NumPy file; save it again with numpy.save", name);
}

std::uint64_t read_integer(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    value = (value << 8) | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return value;
}

/// What follows `'key':` in the dictionary.
std::string_view entry(std::string_view dictionary, std::string_view key, const std::string& name) {
  const std::size_t colon = dictionary.find(':', dictionary.find(key));
  if (colon == std::string_view::npos) damaged(name);
  return trimmed(dictionary.substr(colon + 1));
}

NpyHeader parse_header(std::string_view dictionary, const std::string& name) {
  NpyHeader header;
  const std::string_view rest = entry(dictionary, "descr", name);
  const std::string_view type = rest.empty() ? rest : rest.substr(1, rest.find(rest[0], 1) - 1);
  constexpr std::array<std::string_view, 13> kTypes{"f4", "f8", "c8", "c16", "i1", "i2", "i4",
                                                    "i8", "u1", "u2", "u4",  "u8", "b1"};
  if (type.size() < 3 || std::ranges::find(kTypes, type.substr(1)) == kTypes.end()) {
    refuse("{}: cannot read the NumPy type {}; save the array as float64 or complex128", name, shown(type));
  }
  header.big_endian = type[0] == '>';
  header.kind = type[1];
  header.size = std::stoul(std::string(type.substr(2))) / (header.kind == 'c' ? 2 : 1);
  header.column_major = entry(dictionary, "fortran_order", name).starts_with("True");
  const std::string_view shape = entry(dictionary, "shape", name);
  if (!shape.starts_with('(') || shape.find(')') == std::string_view::npos) damaged(name);
  for (const std::string& text : split(shape.substr(1, shape.find(')') - 1), ',')) {
    if (text.empty()) continue;
    const std::optional<double> length = parse_plain_number(text);
    if (!length || !whole_numbers(0, 1ULL << 40).holds(*length)) damaged(name);
    header.shape.push_back(static_cast<std::size_t>(*length));
  }
  if (header.shape.empty() || header.shape.size() > 3 || std::ranges::count(header.shape, 0) != 0) {
    refuse("{}: has the shape ({}); save an array of one to three dimensions that is not empty", name,
           fmt::join(header.shape, ", "));
  }
  return header;
}

double read_real(std::string_view bytes, const NpyHeader& header) {
  const std::uint64_t bits = read_integer(bytes, header.big_endian);
  if (header.kind == 'u' || header.kind == 'b') return static_cast<double>(bits);
  const std::size_t unused = 64 - 8 * header.size;
  if (header.kind == 'i') return static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
  return header.size == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                          : std::bit_cast<double>(bits);
}

}  // namespace

NumberTable parse_npy(std::string_view bytes, const std::string& name) {
  if (bytes.size() < 12) damaged(name);
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  const std::uint64_t length = read_integer(bytes.substr(8, start - 8), false);
  if (length > bytes.size() - start) damaged(name);
  NpyHeader header = parse_header(bytes.substr(start, length), name);
  const std::string_view data = bytes.substr(start + length);

  // The shape is checked against the bytes at hand before anything is allocated for it.
  const std::size_t parts = header.kind == 'c' ? 2 : 1;
  std::size_t count = parts;
  for (const std::size_t extent : header.shape) {
    if (extent > data.size() / header.size / count) damaged(name);
    count *= extent;
  }
  if (count * header.size != data.size()) damaged(name);

  header.shape.resize(3, 1);
  const std::array<std::size_t, 3> shape{header.shape[0], header.shape[1], header.shape[2]};
  NumberTable table{name, shape[0], count / shape[0], std::vector<double>(count), {}, {}, parts == 2};
  for (std::size_t index = 0; index < count; ++index) {
    std::size_t stored = index / parts;
    if (header.column_major) {
      stored = stored / (shape[1] * shape[2]) +
               shape[0] * (stored / shape[2] % shape[1] + shape[1] * (stored % shape[2]));
    }
    table.values[index] =
        read_real(data.substr((stored * parts + index % parts) * header.size, header.size), header);
  }
  return table;
}

}  // namespace gfra::core
