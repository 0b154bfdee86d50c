#include "host/formats/binary_formats.hpp"

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/document.hpp"

namespace gfra::core {
namespace {

using namespace std::string_view_literals;

bool has_at(std::string_view start, std::size_t offset, std::string_view mark) {
  return start.size() >= offset && start.substr(offset).starts_with(mark);
}

/// By the name of the zip's first member.
bool is_workbook(std::string_view start) {
  constexpr std::size_t kFirstName = 30;
  const auto comes_first = [&](std::string_view name) { return has_at(start, kFirstName, name); };
  return start.starts_with("PK\x03\x04") &&
         std::ranges::any_of(std::initializer_list<std::string_view>{"[Content_Types].xml", "_rels/",
                                                                     "docProps/", "xl/", "mimetype"},
                             comes_first);
}

[[noreturn]] void refer_to_pandas(const std::string& name, const char* format, const char* call) {
  refuse(
      "{}: is {}, which gfra does not read. In Python, {} gives a data frame; save it with "
      ".to_csv(\"table.csv\", index=False), or if it is a log, give it as activity.log",
      name, format, replaced(call, "FILE", json_text(Json(name))));
}

}  // namespace

Packing packing_of(std::string_view start) {
  constexpr std::size_t kTarMark = 257;
  if (start.starts_with("PK\x03\x04") || start.starts_with("PK\x05\x06"))
    return is_workbook(start) ? Packing::none : Packing::archive;
  if (has_at(start, kTarMark, "ustar\0"sv) || has_at(start, kTarMark, "ustar  \0"sv)) return Packing::archive;
  const bool xz = start.starts_with("\xFD\x37zXZ");
  const bool bzip2 = start.starts_with("BZh") &&
                     (has_at(start, 4, "1AY&SY") || has_at(start, 4, "\x17rE8P\x90"));  // Or empty.
  const bool zstd = start.starts_with("\x28\xB5\x2F\xFD") || has_at(start, 1, "\x2A\x4D\x18");
  return xz || bzip2 || zstd ? Packing::compressed : Packing::none;
}

void refuse_binary_format(const std::string& name, std::string_view start) {
  if (!contains(start, "\0"sv) && packing_of(start) == Packing::none) return;
  if (start.starts_with("PAR1")) refer_to_pandas(name, "a Parquet file", "pandas.read_parquet(FILE)");
  if (start.starts_with("ARROW1")) refer_to_pandas(name, "an Arrow file", "pandas.read_feather(FILE)");
  if (start.starts_with("\x89HDF")) refer_to_pandas(name, "an HDF5 file", "pandas.read_hdf(FILE)");
  if (start.starts_with("SQLite format 3"))
    refer_to_pandas(name, "an SQLite database",
                    R"(pandas.read_sql("select * from TABLE", sqlite3.connect(FILE)))");
  if (is_workbook(start) || start.starts_with("\xD0\xCF\x11\xE0"))
    refer_to_pandas(name, "a spreadsheet's workbook", "pandas.read_excel(FILE)");
  if (start.starts_with("7z\xBC\xAF") || start.starts_with("Rar!\x1A") ||
      start.starts_with("\x04\x22\x4D\x18"))
    refuse("{}: is packed with 7-Zip, RAR or LZ4, which gfra does not read; unpack it", name);
  if (packing_of(start) != Packing::none)
    refuse("{}: is packed with zip, tar, xz, bzip2 or zstd, as only a log may be; unpack it", name);
}

}  // namespace gfra::core
