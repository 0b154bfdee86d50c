#include "tests/kit/timed_process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstring>
#include <fstream>
#include <sstream>
#include <thread>

namespace gfra::kit {
namespace {

std::atomic<pid_t> running_group = 0;

extern "C" void end_with_the_child(int signal) {
  if (running_group != 0) kill(-running_group, SIGKILL);
  _exit(128 + signal);
}

/// In a process group of its own. Returns an errno.
int spawn(pid_t& child, Words& words, const fs::path& output, const fs::path& log) {
  constexpr mode_t kMode = 0666;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, output.c_str(), O_WRONLY | O_CREAT | O_TRUNC,
                                   kMode);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, log.c_str(), O_WRONLY | O_CREAT | O_APPEND,
                                   kMode);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t index = 0; index < words.size(); ++index) arguments[index] = words[index].data();
  const int error = posix_spawn(&child, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

/// Its status, or nothing if it is still running.
std::optional<int> await(pid_t child, double seconds) {
  for (const auto start = std::chrono::steady_clock::now(); seconds_since(start) < seconds;) {
    if (int status = 0; waitpid(child, &status, WNOHANG) == child) return status;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return std::nullopt;
}

}  // namespace

Ending run_for_at_most(double most_seconds, Words words, const fs::path& output, const fs::path& log) {
  constexpr double kSecondsToDie = 2;  // One that is stuck in the driver may never.
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    if (std::signal(signal, end_with_the_child) == SIG_IGN) static_cast<void>(std::signal(signal, SIG_IGN));
  }
  const auto start = std::chrono::steady_clock::now();
  pid_t child = 0;
  if (const int error = spawn(child, words, output, log); error != 0)
    return {fmt::format("could not start: {}", std::strerror(error))};
  running_group = child;
  const std::optional<int> status = await(child, most_seconds);
  const double seconds = seconds_since(start);
  if (!status) {
    kill(-child, SIGKILL);
    await(child, kSecondsToDie);
  }
  running_group = 0;
  if (!status) return {fmt::format("was stopped after {:.0f} s", seconds), seconds};
  if (WIFSIGNALED(*status)) return {fmt::format("died of signal {}", WTERMSIG(*status)), seconds};
  return {*status == 0 ? "" : fmt::format("ended with status {}", WEXITSTATUS(*status)), seconds};
}

std::optional<fs::path> find_on_path(const std::string& name) {
  const char* const path = std::getenv("PATH");
  std::istringstream folders(path != nullptr ? path : "");
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (fs::path file = fs::path(folder) / name; access(file.c_str(), X_OK) == 0) return file;
  }
  return std::nullopt;
}

std::string text_of(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

}  // namespace gfra::kit
