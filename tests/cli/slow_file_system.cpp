// Preloaded into a process, this hides the sweep files that other processes write, as a network file system
// that remembers "no such file" may do for a minute.

#include <dlfcn.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdio>
#include <mutex>
#include <set>
#include <string>

namespace {

std::mutex mutex;
std::set<std::string> own_files;

bool is_hidden(const std::string& path) {
  if (!path.ends_with(".result.json") && !path.ends_with(".allocation.json")) return false;
  const std::scoped_lock lock(mutex);
  errno = ENOENT;
  return !own_files.contains(path);
}

template <class Function>
Function* real(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

int rename(const char* from, const char* to) noexcept {
  const std::scoped_lock lock(mutex);
  own_files.insert(to);
  return real<int(const char*, const char*)>("rename")(from, to);
}

int stat(const char* path, struct stat* status) noexcept {
  return is_hidden(path) ? -1 : real<int(const char*, struct stat*)>("stat")(path, status);
}

FILE* fopen64(const char* path, const char* mode) {
  return is_hidden(path) ? nullptr : real<FILE*(const char*, const char*)>("fopen64")(path, mode);
}
}
#pragma GCC visibility pop
