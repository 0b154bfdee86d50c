#include "host/base/processors.hpp"

#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <thread>

#include "host/base/strings.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

/// Version 2 of cgroups keeps "quota period" in one file, and version 1 has a file for each. With no limit,
/// the quota is "max" or -1.
std::optional<unsigned> quota_of_group(const fs::path& folder) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(folder / "cpu.max") >> quota >> period)) {
    std::ifstream(folder / "cpu.cfs_quota_us") >> quota;
    std::ifstream(folder / "cpu.cfs_period_us") >> period;
  }
  if (!(quota > 0 && period > 0)) return std::nullopt;
  return static_cast<unsigned>(std::min(std::ceil(quota / period), 1e6));
}

/// A thread that asks for every core is given those that the job may use.
unsigned cores_if_unbound() {
  unsigned count = 0;
  std::thread([&] {
    cpu_set_t all;
    std::memset(&all, 0xFF, sizeof all);
    sched_setaffinity(0, sizeof all, &all);
    count = cores_of_this_thread();
  }).join();
  return count;
}

}  // namespace

unsigned cores_of_this_thread() {
  cpu_set_t cores{};
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<unsigned>(CPU_COUNT(&cores)) : 0;
}

std::optional<unsigned> cpu_quota(const fs::path& root) {
  std::optional<unsigned> tightest;
  std::ifstream groups(root / "proc/self/cgroup");
  // Each line is "number:controllers:path". Version 2 names no controllers.
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> fields = split(line, ':');
    if (fields.size() < 3 || !(fields[1].empty() || std::ranges::count(split(fields[1], ','), "cpu") != 0))
      continue;
    const fs::path mount = root / "sys/fs/cgroup" / (fields[1].empty() ? "" : "cpu");
    // A container may see its own group as the top, so that the folders further down are not there.
    const std::string path = line.substr(fields[0].size() + fields[1].size() + 2);
    for (fs::path group = fs::path(path).relative_path();; group = group.parent_path()) {
      if (const std::optional<unsigned> quota = quota_of_group(mount / group))
        tightest = std::min(tightest.value_or(*quota), *quota);
      if (group.empty()) break;
    }
  }
  return tightest;
}

void with_allowed_threads(unsigned threads, const std::function<void()>& work) {
  static const std::optional<unsigned> quota = cpu_quota();
  with_threads(threads == 0 && quota && *quota < thread_count() ? *quota : threads, work);
}

std::string check_binding() {
  std::optional<unsigned> ranks = environment_number("OMPI_COMM_WORLD_LOCAL_SIZE");
  std::optional<unsigned> rank = environment_number("OMPI_COMM_WORLD_LOCAL_RANK");
  if (!ranks) ranks = environment_number("MPI_LOCALNRANKS");
  if (!rank) rank = environment_number("MPI_LOCALRANKID");
  if (!ranks || rank.value_or(0) != 0) return {};
  const unsigned own = cores_of_this_thread();
  const unsigned all = std::min(cores_if_unbound(), cpu_quota().value_or(~0U));
  if (own == 0 || own * *ranks >= all) return {};
  return fmt::format(
      "mpirun has bound each rank to {} of this node's {} cores, so {} stay idle; add --bind-to none, or "
      "start more ranks",
      own, all, all - own * *ranks);
}

std::optional<unsigned> environment_number(const char* name) {
  const char* const text = std::getenv(name);
  if (text == nullptr) return std::nullopt;
  const char* const end = text + std::strlen(text);
  unsigned number = 0;
  return std::from_chars(text, end, number) == std::from_chars_result{end, {}} ? std::optional(number)
                                                                               : std::nullopt;
}

}  // namespace gfra::core
