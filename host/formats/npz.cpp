// NumPy's .npz format: a zip archive of .npy files. The only file that sees libzip.

#include <zip.h>

#include <memory>

#include "host/base/error.hpp"
#include "host/base/shared_library.hpp"
#include "host/formats/array_formats.hpp"

namespace gfra::core {
namespace {

const SharedLibrary& libzip() {
  static const SharedLibrary library(GFRA_ZIP_LIBRARY, "reading a .npz file", "libzip-dev");
  return library;
}
#define GFRA_ZIP(name) GFRA_FUNCTION_IN(libzip(), name)

class Archive {
 public:
  explicit Archive(ByteSource& source)
      : name_(source.name()), bytes_(source.read_all()), zip_(nullptr, GFRA_ZIP(zip_discard)) {
    zip_source_t* const buffer = GFRA_ZIP(zip_source_buffer_create)(bytes_.data(), bytes_.size(), 0, nullptr);
    if (buffer == nullptr) throw std::bad_alloc();
    zip_.reset(GFRA_ZIP(zip_open_from_source)(buffer, ZIP_RDONLY, nullptr));
    if (zip_) return;
    GFRA_ZIP(zip_source_free)(buffer);
    damaged();
  }

  [[nodiscard]] std::vector<StoredArray> arrays() const {
    constexpr std::string_view kEnding = ".npy";
    std::vector<StoredArray> found;
    const zip_int64_t entries = GFRA_ZIP(zip_get_num_entries)(zip_.get(), 0);
    for (zip_int64_t entry = 0; entry < entries; ++entry) {
      const char* const text = GFRA_ZIP(zip_get_name)(zip_.get(), static_cast<zip_uint64_t>(entry), 0);
      if (text == nullptr) damaged();
      std::string name = text;
      if (!name.ends_with(kEnding)) continue;
      name.resize(name.size() - kEnding.size());
      std::string header;
      open(name)(header);
      header.resize(std::min(header.find('}'), header.size()));
      const bool scalar = header.find("()") != std::string::npos || header.find("(1,)") != std::string::npos;
      found.push_back({name, scalar});
    }
    return found;
  }

  [[nodiscard]] ReadMore open(const std::string& array) const {
    zip_file_t* const opened = GFRA_ZIP(zip_fopen)(zip_.get(), (array + ".npy").c_str(), 0);
    if (opened == nullptr) damaged();
    return [this, file = std::shared_ptr<zip_file_t>(opened, GFRA_ZIP(zip_fclose))](std::string& bytes) {
      constexpr std::size_t kReadBytes = 1 << 16;
      const std::size_t before = bytes.size();
      bytes.resize(before + kReadBytes);
      const zip_int64_t got = GFRA_ZIP(zip_fread)(file.get(), bytes.data() + before, kReadBytes);
      if (got < 0) damaged();
      bytes.resize(before + static_cast<std::size_t>(got));
      return got > 0;
    };
  }

 private:
  [[noreturn]] void damaged() const {
    refuse("{}: a damaged or unfinished zip archive; save it again with numpy.savez", name_);
  }

  std::string name_;
  std::string bytes_;
  std::unique_ptr<zip_t, void (*)(zip_t*)> zip_;
};

}  // namespace

NumberTable read_npz(ByteSource& source, const TableRequest& request) {
  const Archive archive(source);
  const std::vector<StoredArray> arrays = archive.arrays();
  if (arrays.empty()) refuse("{}: is a zip archive or a workbook; save it as CSV or text", source.name());
  const std::string& chosen = arrays[choose_array(arrays, source.name(), request)].name;
  NumberTable table = read_npy(archive.open(chosen), source.name(), request.limit);
  table.variable = chosen;
  return table;
}

}  // namespace gfra::core
