// An MPI that does not suit the launcher does not say so: it prints a page and ends the process. So a child
// tries. If it joins, it goes on as the program and its parent only waits; if it dies, the parent goes on
// without MPI.

#include "host/sweep/join.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "host/sweep/launcher.hpp"

namespace gfra::core {
namespace {

constexpr std::string_view kJoined = "joined";

std::unique_ptr<Transport> open_transport() {
  void* const module = dlopen(GFRA_MPI_MODULE, RTLD_NOW | RTLD_GLOBAL);  // Global, for MPI's own plug-ins.
  if (module == nullptr) throw std::runtime_error(fmt::format("MPI could not be loaded ({})", dlerror()));
  const auto open = reinterpret_cast<decltype(&gfra_open_transport)>(dlsym(module, "gfra_open_transport"));
  std::unique_ptr<Transport> transport(open != nullptr ? open() : nullptr);
  if (!transport) throw std::runtime_error("this MPI does not allow threads");
  if (transport->ranks().size == launched_ranks()) return transport;
  transport->finish();
  throw std::runtime_error("this build's MPI does not join the processes of this launcher");
}

/// In the child. It returns only if it has joined, and tells its parent either way if it lives to.
std::unique_ptr<Transport> try_to_join(int to_parent) {
  constexpr unsigned kMostSeconds = 300;
  const auto tell = [&](std::string_view words) { return write(to_parent, words.data(), words.size()) > 0; };
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const int standard_error = dup(STDERR_FILENO);
  const int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
  dup2(nowhere, STDERR_FILENO);
  close(nowhere);
  alarm(kMostSeconds);
  try {
    std::unique_ptr<Transport> transport = open_transport();
    alarm(0);
    dup2(standard_error, STDERR_FILENO);
    close(standard_error);
    if (tell(kJoined)) return transport;
  } catch (const std::exception& error) {
    tell(error.what());
  }
  _exit(1);
}

volatile std::sig_atomic_t joined_child = 0;

extern "C" void pass_signal_on(int number) { kill(joined_child, number); }

int status_of(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

[[noreturn]] void stand_in_for(pid_t child) {
  joined_child = child;
  for (const int number : {SIGINT, SIGTERM}) static_cast<void>(std::signal(number, pass_signal_on));
  _exit(status_of(child));
}

Launch without_mpi(const std::string& why) {
  if (const std::optional<Ranks> place = launched_place()) return {*place, nullptr, why};
  throw std::runtime_error(
      fmt::format("started as {} ranks, but {}, and the launcher does not say which rank this is. Each would "
                  "run the whole sweep, so none does. Start one process, or give each a --shard I/N",
                  launched_ranks(), why));
}

}  // namespace

Launch join_launch() {
  if (launched_ranks() == 1) return {};
  if (std::string_view(GFRA_MPI_MODULE).empty()) return without_mpi("this build has no MPI");
  std::array<int, 2> ends{};
  const pid_t child = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child < 0) throw std::runtime_error("cannot start a process to join MPI with");
  if (child == 0) {
    close(ends[0]);
    std::unique_ptr<Transport> transport = try_to_join(ends[1]);
    close(ends[1]);
    const Ranks ranks = transport->ranks();
    return {ranks, std::move(transport)};
  }
  close(ends[1]);
  std::string said(1024, 0);
  said.resize(static_cast<std::size_t>(std::max<ssize_t>(read(ends[0], said.data(), said.size()), 0)));
  close(ends[0]);
  if (said == kJoined) stand_in_for(child);
  status_of(child);
  return without_mpi(said.empty() ? "this build's MPI cannot start under this launcher" : said);
}

}  // namespace gfra::core
