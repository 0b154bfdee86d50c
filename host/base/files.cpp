#include "host/base/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <chrono>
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
  throw WriteError(
      fmt::format("cannot write {}: {}; {}", path.string(), std::generic_category().message(error), remedy));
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
    while (!content.empty()) {
      const ssize_t written = write(descriptor_, content.data(), content.size());
      if (written < 0 && errno != EINTR) cannot_write(target_);
      if (written > 0) content.remove_prefix(static_cast<std::size_t>(written));
    }
    if (struct stat old{}; stat(target_.c_str(), &old) == 0) fchmod(descriptor_, old.st_mode & 0777);
    if (fsync(descriptor_) != 0 || close(std::exchange(descriptor_, -1)) != 0) cannot_write(target_);
    return path_.c_str();
  }

 private:
  fs::path target_;
  fs::path path_;
  int descriptor_;
};

bool is_stream(const fs::path& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored);
}

/// Through a symbolic link, it is the file behind that gets replaced.
fs::path behind_links(const fs::path& path) {
  std::error_code error;
  const fs::path real = fs::is_symlink(path, error) ? fs::canonical(path, error) : path;
  return error ? path : real;
}

}  // namespace

void replace_file(const fs::path& path, std::string_view content) {
  if (is_stream(path)) {
    if (!(std::ofstream(path) << content << std::flush)) cannot_write(path);
    return;
  }
  const fs::path target = behind_links(path);
  Draft draft(target);
  if (rename(draft.fill(content), target.c_str()) != 0) cannot_write(path);
}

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
  if (std::error_code ignored; fs::is_directory(path, ignored)) cannot_write(path, EISDIR);
  if (!is_stream(path)) const Draft trial(behind_links(path));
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
