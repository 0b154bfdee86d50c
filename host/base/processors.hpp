// How many processors this process may really use. Containers and batch systems limit that in two ways:
// by which cores it may run on, which the thread pool sees for itself, and by a quota of time, which it does
// not.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "host/base/files.hpp"

namespace gfra::core {

/// The tightest quota of this process's cgroup and those above it, in whole processors rounded up.
/// `root` is where /proc and /sys are found.
std::optional<unsigned> cpu_quota(const fs::path& root = "/");

/// The cores that it may run on; zero if that is not known.
unsigned cores_of_this_thread();

/// Runs `work` with `threads` for its parallel loops; zero means as many as the cores and the quota allow.
void with_allowed_threads(unsigned threads, const std::function<void()>& work);

/// A warning if mpirun has bound this node's ranks to fewer cores than it has, or else nothing.
std::string check_binding();

/// A whole number from the environment, if it is set to one.
std::optional<unsigned> environment_number(const char* name);

}  // namespace gfra::core
