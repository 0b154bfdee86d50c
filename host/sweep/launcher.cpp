#include "host/sweep/launcher.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <thread>

#include "host/base/processors.hpp"
#include "host/base/strings.hpp"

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

/// Slurm lists each node's tasks, with runs shortened as in "4(x2),3".
unsigned slurm_tasks_on_this_node() {
  const char* const list = std::getenv("SLURM_STEP_TASKS_PER_NODE");
  unsigned node = environment_number("SLURM_NODEID").value_or(0);
  for (const std::string& run : split(list != nullptr ? list : "", ',')) {
    const std::size_t times = run.find("(x");
    const auto nodes = times == std::string::npos ? 1 : std::strtoul(&run[times + 2], nullptr, 10);
    if (node < nodes) return std::max(static_cast<unsigned>(std::strtoul(run.c_str(), nullptr, 10)), 1U);
    node -= static_cast<unsigned>(nodes);
  }
  return 1;
}

std::optional<unsigned> first_number_of(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (const std::optional<unsigned> number = environment_number(name)) return number;
  }
  return std::nullopt;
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

std::optional<Ranks> launched_place() {
  const std::optional<unsigned> rank = is_set("OMPI_COMM_WORLD_SIZE")
                                           ? environment_number("OMPI_COMM_WORLD_RANK")
                                           : first_number_of({"PMI_RANK", "SLURM_PROCID"});
  if (rank.value_or(~0U) >= launched_ranks()) return std::nullopt;
  const unsigned on_node = std::max(
      first_number_of({"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"}).value_or(slurm_tasks_on_this_node()),
      1U);
  // Without a word from the others, it takes the node's cores to be shared out evenly.
  const unsigned cores =
      environment_number("SLURM_CPUS_ON_NODE").value_or(std::thread::hardware_concurrency());
  const unsigned own = std::max(cores / on_node, 1U);
  return Ranks{
      *rank, launched_ranks(),
      first_number_of({"OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "SLURM_LOCALID"}).value_or(0),
      on_node, (cores_of_this_thread() + own - 1) / own};
}

}  // namespace gfra::core
