// NumPy's .npy format, versions 1 to 3: a short Python dictionary, then the raw array.

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/array_formats.hpp"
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
  if (header.shape.empty()) header.shape = {1};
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

NumberTable read_npy(const ReadMore& read_more, const std::string& name, const TableLimit& limit) {
  constexpr std::size_t kLongestHeader = 1 << 16;
  std::string bytes;
  const auto need = [&](std::size_t count) {
    while (bytes.size() < count) {
      if (!read_more(bytes)) damaged(name);
    }
  };
  need(12);
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  const std::uint64_t length = read_integer(std::string_view(bytes).substr(8, start - 8), false);
  if (length > kLongestHeader) damaged(name);
  need(start + length);
  const NpyHeader header = parse_header(std::string_view(bytes).substr(start, length), name);
  bytes.erase(0, start + length);

  NumberTable table;
  table.name = name;
  table.shape = header.shape;
  table.complex = header.kind == 'c';
  const std::size_t count = checked_size(table.shape, name, limit) * (table.complex ? 2 : 1);
  check_file_size(name, count * header.size);
  // Memory grows with the bytes that are really there, whatever the header says.
  while (table.values.size() < count) {
    need(header.size);
    std::size_t at = 0;
    for (; at + header.size <= bytes.size() && table.values.size() < count; at += header.size)
      table.values.push_back(read_real(std::string_view(bytes).substr(at, header.size), header));
    bytes.erase(0, at);
  }
  if (!bytes.empty() || read_more(bytes)) damaged(name);
  if (header.column_major) make_row_major(table);
  return table;
}

}  // namespace gfra::core
