// The bytes of a user's file, unzipped if need be. The file is opened once and read once, so it may be a
// pipe.
#pragma once

#include <cstdint>
#include <cstdio>
#include <functional>
#include <memory>
#include <string>

#include "host/base/files.hpp"
#include "host/base/monitor.hpp"

struct z_stream_s;

namespace gfra::core {

/// Appends a file's next bytes, and returns false at its end.
using ReadMore = std::function<bool(std::string& bytes)>;

/// Hands out bytes that are in memory, and stay there.
ReadMore pieces_of(std::string_view bytes);

class ByteSource {
 public:
  /// Reading shows its progress on `monitor`, and throws Interrupted if asked to stop.
  explicit ByteSource(const fs::path& path, Monitor& monitor = no_monitor());
  /// For bytes that have been read already. `name` is for messages.
  ByteSource(std::string name, std::string bytes);
  /// For a file inside another.
  ByteSource(std::string name, ReadMore read_stored);

  /// The next piece, which stays to be read. It is 64 KiB unless the file ends first.
  std::string_view peek();

  /// Appends the next piece to `bytes`. False at the end.
  bool read_more(std::string& bytes);

  /// Reports how far reading has got, and throws Interrupted if asked to stop.
  void show_progress() const { monitor_->progress_or_stop("reading", read_from_disk_, size_on_disk_); }

  /// All that is left, up to the limit on whole files.
  std::string read_all();

  /// Refuses a file whose size on disk is over the limit on whole files.
  void check_size() const;

  [[nodiscard]] const std::string& name() const { return name_; }

  /// Whether opening `name()` again would give the same bytes: it is a regular file, and not gzipped.
  [[nodiscard]] bool is_plain_file() const { return size_on_disk_ != 0 && !inflater_; }

 private:
  enum class State : std::uint8_t { between_members, in_member, plain };

  bool read_from_disk();
  void look_for_member();
  void inflate_some();

  std::string name_;
  Monitor* monitor_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  ReadMore read_stored_;            ///< In place of a file.
  std::uint64_t size_on_disk_ = 0;  ///< Zero for a pipe.
  std::uint64_t read_from_disk_ = 0;
  std::unique_ptr<z_stream_s, void (*)(z_stream_s*)> inflater_;
  State state_ = State::between_members;
  std::string stored_;  ///< As read from the disk, and not yet unzipped.
  std::string piece_;   ///< Ready to be handed out.
};

/// Refuses a file that has given too many bytes to be read whole.
void check_file_size(const std::string& name, std::uint64_t bytes);

}  // namespace gfra::core
