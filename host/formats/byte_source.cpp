#include "host/formats/byte_source.hpp"

#include <zlib.h>

#include <system_error>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"

namespace gfra::core {

ByteSource::ByteSource(const fs::path& path)
    : name_(path.string()), file_(gzopen(path.c_str(), "rbe"), gzclose) {
  if (!file_) refuse("{}: {}; check the path", name_, std::generic_category().message(errno));
  if (std::error_code ignored; fs::is_directory(path, ignored)) refuse("{}: is a folder; name a file", name_);
}

bool ByteSource::read_more(std::string& bytes) {
  constexpr unsigned kPiece = 1 << 16;
  const std::size_t before = bytes.size();
  bytes.resize(before + kPiece);
  const int got = gzread(file_.get(), bytes.data() + before, kPiece);
  int status = Z_OK;
  gzerror(file_.get(), &status);
  if (status == Z_ERRNO) refuse("{}: {}", name_, std::generic_category().message(errno));
  if (got < 0 || status != Z_OK)
    refuse("{}: the gzip data is damaged or cut short; copy the file again", name_);
  bytes.resize(before + static_cast<std::size_t>(got));
  return got > 0;
}

std::string ByteSource::read_all() {
  check_file_size(name_);
  std::string bytes;
  while (read_more(bytes)) check_file_size(name_, bytes.size());
  return bytes;
}

void check_file_size(const fs::path& path) {
  std::error_code error;
  const std::uintmax_t bytes = fs::file_size(path, error);
  if (!error) check_file_size(path.string(), bytes);
}

void check_file_size(const std::string& name, std::size_t bytes) {
  if (bytes <= limits::kFileBytes) return;
  refuse("{}: larger than the limit of {} MiB; check that it is the right file", name,
         limits::kFileBytes >> 20);
}

}  // namespace gfra::core
