#include "host/base/process.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>

#include "host/base/memory_file.hpp"

namespace gfra::core {

std::optional<ProcessResult> run_process(std::vector<std::string> words, std::string_view input,
                                         const std::string& hidden) {
  const std::array<MemoryFile, 3> streams;
  streams[0].fill(input);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (std::size_t stream = 0; stream < streams.size(); ++stream)
    posix_spawn_file_actions_adddup2(&actions, streams.at(stream).descriptor(), static_cast<int>(stream));
  std::vector<char*> arguments(words.size() + 1);
  for (std::size_t index = 0; index < words.size(); ++index) arguments[index] = words[index].data();
  std::vector<char*> variables;
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!std::string_view(*variable).starts_with(hidden + "=")) variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  pid_t child = 0;
  const int error = posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), variables.data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) return std::nullopt;
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return ProcessResult{status == 0, streams[1].content(), streams[2].content()};
}

}  // namespace gfra::core
