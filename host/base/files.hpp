// Writing files so that a crash, a full disk or another writer never leaves half of one.
// Only rename and link are relied on, and both are atomic on NFS too.
#pragma once

#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace gfra::core {

namespace fs = std::filesystem;

struct WriteError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Replaces the file whole, or leaves it as it was and throws. A link is followed, and a device, a pipe
/// or an open descriptor such as /dev/stdout is just written to.
void replace_file(const fs::path& path, std::string_view content);

/// Whether `replace_file` would put an end to a file that is there.
bool would_replace(const fs::path& path);

void check_not_read_only(const fs::path& path);

/// Writes the file only if there is none. Of several writers, exactly one gets true.
bool create_file(const fs::path& path, std::string_view content);

/// Throws now if the file is read-only or `replace_file` is bound to fail, before long work is spent.
void check_writable(const fs::path& path);

/// As fs::exists, but it does what it can about a network file system that remembers "no such file".
bool exists_afresh(const fs::path& path);

void make_folder(const fs::path& path);

/// Removes the unfinished files that killed writers left in `folder` over an hour ago.
void remove_stale_drafts(const fs::path& folder);

/// The bytes of a file that gfra wrote, or nothing if it does not exist.
std::optional<std::string> read_bytes(const fs::path& path);

std::string host_name();

}  // namespace gfra::core
