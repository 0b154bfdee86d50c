// A file in memory, for programs and libraries that want a descriptor or a path and not bytes.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <stdexcept>
#include <string>
#include <string_view>

namespace gfra::core {

/// Unlike a pipe, it cannot fill up and stall either side.
class MemoryFile {
 public:
  MemoryFile() : descriptor_(memfd_create("gfra", MFD_CLOEXEC)) {
    if (descriptor_ < 0) throw std::runtime_error("cannot make a temporary file in memory");
  }
  ~MemoryFile() { close(descriptor_); }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] std::string path() const { return "/proc/self/fd/" + std::to_string(descriptor_); }

  void fill(std::string_view bytes) const {
    if (pwrite(descriptor_, bytes.data(), bytes.size(), 0) != std::ssize(bytes))
      throw std::runtime_error("no room for a temporary file in memory");
  }

  [[nodiscard]] std::string content() const {
    std::string bytes(static_cast<std::size_t>(lseek(descriptor_, 0, SEEK_END)), 0);
    if (pread(descriptor_, bytes.data(), bytes.size(), 0) != std::ssize(bytes))
      throw std::runtime_error("cannot read a temporary file in memory");
    return bytes;
  }

 private:
  int descriptor_;
};

}  // namespace gfra::core
