// A library that is loaded only when a file needs it. matio alone brings dozens of others with it, which
// would slow the start of every command, and keep the program from running on a node that lacks them.
#pragma once

#include <dlfcn.h>
#include <fmt/format.h>

#include <stdexcept>

namespace gfra::core {

/// It stays loaded until the process ends.
class SharedLibrary {
 public:
  /// `purpose` completes "... needs the library", and `package` is the Debian package that has it.
  SharedLibrary(const char* file, const char* purpose, const char* package)
      : handle_(dlopen(file, RTLD_NOW)) {
    if (handle_ != nullptr) return;
    throw std::runtime_error(fmt::format("{} needs the library {} ({}); install it (on Debian, {})", purpose,
                                         file, dlerror(), package));
  }

  template <class Function>
  Function* find(const char* name) const {
    void* const address = dlsym(handle_, name);
    if (address == nullptr) throw std::runtime_error(dlerror());
    return reinterpret_cast<Function*>(address);
  }

 private:
  void* handle_;
};

/// The function of this name in `library`, with the type that its header declares.
#define GFRA_FUNCTION_IN(library, name) (library).find<decltype(name)>(#name)

}  // namespace gfra::core
