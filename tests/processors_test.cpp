// Reading a cgroup's quota from a made-up /proc and /sys.

#include "host/base/processors.hpp"

#include "tests/support.hpp"

namespace gfra::core {
namespace {

TEST(CpuQuota, IsTheTightestOfTheGroupsAbove) {
  const TempFolder folder;
  const fs::path root = folder.write("mark", "").parent_path();
  const auto write = [&](const std::string& name, const char* text) {
    fs::create_directories((root / name).parent_path());
    folder.write(name, text);
  };
  EXPECT_FALSE(cpu_quota(root));
  write("proc/self/cgroup", "0::/job/step\n");
  write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  EXPECT_FALSE(cpu_quota(root));
  write("sys/fs/cgroup/cpu.max", "800000 100000\n");
  write("sys/fs/cgroup/job/cpu.max", "250000 100000\n");
  EXPECT_EQ(cpu_quota(root), 3);

  write("proc/self/cgroup", "5:cpuset:/job\n4:cpu,cpuacct:/docker/abc\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  EXPECT_FALSE(cpu_quota(root));
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n");
  EXPECT_EQ(cpu_quota(root), 1);
}

}  // namespace
}  // namespace gfra::core
