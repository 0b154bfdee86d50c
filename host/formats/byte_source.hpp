// The bytes of a user's file, unzipped if need be.
#pragma once

#include <memory>
#include <string>

#include "host/base/files.hpp"

struct gzFile_s;

namespace gfra::core {

class ByteSource {
 public:
  explicit ByteSource(const fs::path& path);

  /// Appends the next piece to `bytes`. False at the end.
  bool read_more(std::string& bytes);

  /// All that is left, up to the limit on whole files.
  std::string read_all();

  [[nodiscard]] const std::string& name() const { return name_; }

 private:
  std::string name_;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> file_;
};

/// Refuses a file that is too large to read whole: by its size on disk, or by the bytes that it has given.
void check_file_size(const fs::path& path);
void check_file_size(const std::string& name, std::size_t bytes);

}  // namespace gfra::core
