#include "host/base/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <random>
#include <system_error>
#include <utility>

#include "host/base/error.hpp"

namespace gfra::core {
namespace {

constexpr std::string_view kDraftPrefix = ".gfra-draft-";

[[noreturn]] void cannot_write(const fs::path& path, int error = errno) {
  const char* remedy = "check that its folder exists and may be written to";
  if (error == ENOSPC || error == EDQUOT || error == EFBIG)
    remedy = "free some space and run the command again";
  if (error == EACCES && fs::exists(path))
    remedy = "it is read-only, so choose another name or allow writing to it";
  throw WriteError(
      fmt::format("cannot write {}: {}; {}", path.string(), std::generic_category().message(error), remedy));
}

void write_all(int descriptor, std::string_view content, const fs::path& path) {
  while (!content.empty()) {
    const ssize_t written = write(descriptor, content.data(), content.size());
    if (written < 0 && errno != EINTR) cannot_write(path);
    if (written > 0) content.remove_prefix(static_cast<std::size_t>(written));
  }
}

/// A file under a name of its own beside `target`, removed unless it has been renamed.
class Draft {
 public:
  explicit Draft(const fs::path& target) : target_(target) {
    std::random_device entropy;
    path_ =
        target.parent_path() / fmt::format("{}{:x}-{:x}{:x}", kDraftPrefix, getpid(), entropy(), entropy());
    descriptor_ = open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0) cannot_write(target_);
  }
  ~Draft() {
    if (descriptor_ >= 0) close(descriptor_);
    unlink(path_.c_str());
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  const char* fill(std::string_view content) {
    write_all(descriptor_, content, target_);
    if (struct stat old{}; stat(target_.c_str(), &old) == 0) fchmod(descriptor_, old.st_mode & 0777);
    if (fsync(descriptor_) != 0 || close(std::exchange(descriptor_, -1)) != 0) cannot_write(target_);
    return path_.c_str();
  }

 private:
  fs::path target_;
  fs::path path_;
  int descriptor_;
};

/// What a name leads to, once its symbolic links have been followed.
struct Destination {
  fs::path file;
  /// One that this process has open, as /dev/stdout is. Opening that again by name would lose its
  /// position, and with it the shell's >>.
  std::optional<int> descriptor = {};

  explicit Destination(const fs::path& path) : file(path) {
    constexpr int kMostLinks = 40;
    std::error_code error;
    for (int links = 0; fs::is_symlink(file, error); ++links) {
      if (links == kMostLinks) cannot_write(path, ELOOP);
      if (fs::equivalent(fs::absolute(file).parent_path(), "/proc/self/fd", error)) {
        descriptor = std::stoi(file.filename());
        return;
      }
      file = file.parent_path() / fs::read_symlink(file);
    }
    // The file that standard output or error goes to may be named directly, too.
    struct stat named {};
    struct stat open {};
    for (const int standard : {STDERR_FILENO, STDOUT_FILENO}) {
      if (stat(file.c_str(), &named) == 0 && fstat(standard, &open) == 0 && named.st_dev == open.st_dev &&
          named.st_ino == open.st_ino)
        descriptor = standard;
    }
  }

  /// A device or a pipe.
  [[nodiscard]] bool is_stream() const {
    std::error_code ignored;
    return fs::is_other(file, ignored);
  }

  /// A rename would replace a read-only file as easily as any other. The mode is looked at too, for root.
  void check_permission(const fs::path& path) const {
    struct stat status {};
    if (descriptor) {
      if ((fcntl(*descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY) cannot_write(path, EBADF);
    } else if (stat(file.c_str(), &status) == 0) {
      if (S_ISDIR(status.st_mode)) cannot_write(path, EISDIR);
      if ((status.st_mode & 0222) == 0) cannot_write(path, EACCES);
      if (access(file.c_str(), W_OK) != 0) cannot_write(path);
    }
  }
};

}  // namespace

void replace_file(const fs::path& path, std::string_view content) {
  const Destination to(path);
  if (to.descriptor) {
    std::fflush(nullptr);  // What was printed earlier comes first.
    write_all(*to.descriptor, content, path);
  } else if (to.is_stream()) {
    if (!(std::ofstream(to.file, std::ios::app) << content << std::flush)) cannot_write(path);
  } else {
    Draft draft(to.file);
    if (rename(draft.fill(content), to.file.c_str()) != 0) cannot_write(path);
  }
}

bool would_replace(const fs::path& path) {
  const Destination to(path);
  std::error_code ignored;
  return !to.descriptor && fs::is_regular_file(to.file, ignored);
}

void check_not_read_only(const fs::path& path) { Destination(path).check_permission(path); }

bool create_file(const fs::path& path, std::string_view content) {
  Draft draft(path);
  const char* const written = draft.fill(content);
  if (link(written, path.c_str()) == 0) return true;
  if (errno == EEXIST || fs::exists(path)) return false;
  // Some file systems have no hard links. They get the check above and a rename.
  if (rename(written, path.c_str()) != 0) cannot_write(path);
  return true;
}

void check_writable(const fs::path& path) {
  const Destination to(path);
  to.check_permission(path);
  if (!to.descriptor && !to.is_stream()) const Draft trial(to.file);
}

bool exists_afresh(const fs::path& path) {
  std::error_code ignored;
  if (fs::exists(path, ignored)) return true;
  // Opening a folder makes an NFS client ask the server whether it has changed.
  fs::path folder = fs::absolute(path, ignored);
  while (folder.has_relative_path())
    const fs::directory_iterator opened(folder = folder.parent_path(), ignored);
  return fs::exists(path, ignored);
}

void make_folder(const fs::path& path) {
  std::error_code error;
  fs::create_directories(path, error);
  if (error) cannot_write(path, error.value());
}

void remove_stale_drafts(const fs::path& folder) {
  const auto long_ago = fs::file_time_type::clock::now() - std::chrono::hours(1);
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
    if (!entry.path().filename().string().starts_with(kDraftPrefix)) continue;
    if (entry.last_write_time(ignored) < long_ago) fs::remove(entry.path(), ignored);
  }
}

std::optional<std::string> read_bytes(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) {
    if (errno == ENOENT || errno == ENOTDIR) return std::nullopt;
    throw std::runtime_error(
        fmt::format("cannot read {}: {}", path.string(), std::generic_category().message(errno)));
  }
  std::string bytes;
  std::array<char, 1 << 14> chunk{};
  while (file.read(chunk.data(), chunk.size()) || file.gcount() > 0) {
    bytes.append(chunk.data(), static_cast<std::size_t>(file.gcount()));
  }
  if (file.bad()) throw std::runtime_error(fmt::format("cannot read {}", path.string()));
  return bytes;
}

std::string host_name() {
  std::array<char, 256> name{};
  return gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "unknown";
}

}  // namespace gfra::core
