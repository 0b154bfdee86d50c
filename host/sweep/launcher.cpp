#include "host/sweep/launcher.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "host/base/processors.hpp"

namespace gfra::core {
namespace {

bool is_set(const char* name) { return std::getenv(name) != nullptr; }

/// Whether this process descends from a Slurm task that is somebody's shell, as after `srun --pty bash`.
bool started_from_a_job_shell() {
  const std::optional<unsigned> task = environment_number("SLURM_TASK_PID");
  if (task == static_cast<unsigned>(getpid()) || environment_number("SLURM_PROCID").value_or(0) != 0)
    return false;
  // With no process manager there are no ranks to join, whatever started this one.
  if (!is_set("PMIX_RANK") && !is_set("PMI_RANK") && !is_set("PMI_FD")) return true;
  // An srun that is typed at such a shell passes these variables on, but not the terminal.
  std::error_code unknown;
  const fs::path input = fs::read_symlink(fmt::format("/proc/{}/fd/0", task.value_or(0)), unknown);
  if (!unknown) return input.string().starts_with("/dev/pts/");
  return is_set("SLURM_PTY_PORT") || is_set("SLURM_PTY_WIN_COL");
}

}  // namespace

unsigned launched_ranks() {
  std::optional<unsigned> count = environment_number("OMPI_COMM_WORLD_SIZE");
  const bool by_mpiexec = count || is_set("MPI_LOCALNRANKS");
  if (!by_mpiexec && is_set("SLURM_STEP_NUM_TASKS") && started_from_a_job_shell()) return 1;
  if (!count) count = environment_number("PMI_SIZE");
  if (!count) count = environment_number("SLURM_STEP_NUM_TASKS");
  return std::max(count.value_or(1), 1U);
}

}  // namespace gfra::core
