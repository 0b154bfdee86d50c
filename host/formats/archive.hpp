// Zip, tar, xz, bzip2 and zstd, read as a stream and a member at a time.
#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/formats/binary_formats.hpp"
#include "host/formats/byte_source.hpp"

struct archive;

namespace gfra::core {

class Archive {
 public:
  /// `source` is packed in some way, and outlives this.
  explicit Archive(ByteSource& source);
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  ~Archive() = default;

  /// Moves on to the next regular file, and returns its name. A compressed stream is one file with no name.
  std::optional<std::string> next_member();

  /// Appends the member's next bytes. False at its end.
  bool read_more(std::string& bytes);

  struct Link {
    fs::path name;
    fs::path target;
  };
  /// Those that have been passed over so far.
  [[nodiscard]] const std::vector<Link>& links() const { return links_; }

 private:
  /// libarchive calls this for more of the source. Nothing may be thrown through it.
  static ssize_t supply(archive* reader, void* self, const void** bytes);
  bool take_piece();
  void check_for_more_after_the_stream();
  void check_end_of_archive();
  [[noreturn]] void fail() const;

  ByteSource& source_;
  Packing packing_;
  bool is_zip_;
  std::unique_ptr<archive, int (*)(archive*)> reader_;
  std::uint64_t entries_ = 0;
  std::vector<Link> links_;
  std::string earlier_piece_;
  std::string piece_;  ///< The last that the source has given.
  std::int64_t supplied_ = 0;
  std::exception_ptr source_failure_;
};

}  // namespace gfra::core
