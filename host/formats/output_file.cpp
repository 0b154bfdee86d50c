#include "host/formats/output_file.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <array>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

bool names_gzip(const fs::path& path) { return lower_case(path.extension().string()) == ".gz"; }

std::string gzipped(std::string_view content) {
  constexpr int kGzipHeader = 16;
  constexpr int kDefaultMemoryLevel = 8;
  constexpr std::size_t kDeflateBytes = 1 << 16;
  z_stream stream{};
  if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, kGzipHeader + MAX_WBITS, kDefaultMemoryLevel,
                   Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
  std::string result;
  std::string piece;
  std::array<char, kDeflateBytes> out{};
  for (int status = Z_OK; status != Z_STREAM_END;) {
    if (stream.avail_in == 0) {
      piece = content.substr(0, kDeflateBytes);
      content.remove_prefix(piece.size());
      stream.next_in = reinterpret_cast<Bytef*>(piece.data());
      stream.avail_in = static_cast<uInt>(piece.size());
    }
    stream.next_out = reinterpret_cast<Bytef*>(out.data());
    stream.avail_out = kDeflateBytes;
    status = deflate(&stream, content.empty() ? Z_FINISH : Z_NO_FLUSH);
    result.append(out.data(), kDeflateBytes - stream.avail_out);
  }
  deflateEnd(&stream);
  return result;
}

}  // namespace

std::string format_ending(const fs::path& path) {
  return lower_case((names_gzip(path) ? path.stem() : path).extension().string());
}

void write_output(const fs::path& path, std::string_view content) {
  check_not_read_only(path);
  names_gzip(path) ? replace_file(path, gzipped(content)) : replace_file(path, content);
}

bool is_same_file(const fs::path& a, const fs::path& b) {
  std::error_code error;
  if (fs::exists(a, error) || fs::exists(b, error))
    return !fs::is_other(a, error) && fs::equivalent(a, b, error);
  return fs::weakly_canonical(fs::absolute(a), error) == fs::weakly_canonical(fs::absolute(b), error);
}

bool is_within(const fs::path& path, const fs::path& folder) {
  std::error_code error;
  for (fs::path above = fs::weakly_canonical(fs::absolute(path), error); above.has_relative_path();
       above = above.parent_path()) {
    if (fs::equivalent(above, folder, error)) return true;
  }
  return false;
}

void check_not_an_input(const fs::path& output, std::span<const fs::path> inputs) {
  for (const fs::path& input : inputs) {
    if (std::error_code error; fs::is_directory(input, error) && is_within(output, input))
      refuse("{}: is inside {}, every file of which this run reads; write it somewhere else", output.string(),
             input.string());
    if (is_same_file(output, input))
      refuse("{}: would overwrite {}, which this run reads; choose another name", output.string(),
             input.string());
  }
}

fs::path unused_name_beside(const fs::path& path, const std::string& tag) {
  const std::string name = path.string();
  const std::size_t ending = name.size() - format_ending(path).size() - (names_gzip(path) ? 3 : 0);
  for (unsigned number = 1;; ++number) {
    fs::path candidate = fmt::format("{}.{}{}{}", name.substr(0, ending), tag,
                                     number == 1 ? "" : fmt::format("-{}", number), name.substr(ending));
    if (std::error_code ignored; !fs::exists(fs::symlink_status(candidate, ignored))) return candidate;
  }
}

}  // namespace gfra::core
