// From the words of a command line to an exit status.

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <iostream>

#include "host/base/error.hpp"
#include "host/base/processors.hpp"
#include "host/base/version.hpp"
#include "host/cli/invocation.hpp"

namespace gfra::core {
namespace {

constexpr int kFailure = 1;
constexpr int kBadInput = 2;

const Command& find_command(const std::string& name) {
  const auto found = std::ranges::find(commands(), name == "optimise" ? "optimize" : name, &Command::name);
  if (found != commands().end()) return *found;
  std::vector<std::string> names;
  for (const Command& command : commands()) names.push_back(command.name);
  refuse("no command is called {}; {}", shown(name), suggestion(name, names));
}

int dispatch(std::vector<std::string> words, std::optional<Backends>& backends) {
  const auto is_help = [](const std::string& word) { return word == "--help" || word == "-h"; };
  if (words.empty()) {
    std::cerr << general_help();
    return kBadInput;
  }
  if (words[0] == "--version") {
    std::cout << "gfra " << kVersion << "\n";
    return 0;
  }
  if (words[0] == "help" || is_help(words[0])) {
    std::cout << (words.size() == 1 ? general_help() : command_help(find_command(words[1])));
    return 0;
  }
  const Command& command = find_command(words[0]);
  if (std::ranges::any_of(words, is_help)) {
    std::cout << command_help(command);
    return 0;
  }
  const Arguments arguments(command, {words.begin() + 1, words.end()});
  Console console;
  Invocation call(arguments, console, backends);
  // Shards need nothing of each other, so one that is started as a rank does not look for the others.
  if (command.run == run_sweep_command && !arguments.has("shard")) call.launch = join_launch();
  int status = 0;
  if (const std::string warning = check_binding(); !warning.empty()) console.warn(warning);
  try {
    with_allowed_threads(call.threads(), [&] { status = command.run(call); });
  } catch (const Interrupted&) {
    if (call.written.empty()) throw;
    call.note(fmt::format("interrupted; the allocation is in {}, and gfra evaluate will score it",
                          call.written.string()));
    return 128 + SIGINT;
  }
  return status;
}

int fail(const char* message, int status) {
  std::cerr << "gfra: error: " << message << "\n";
  return status;
}

int exit_status_of(std::vector<std::string> words, std::optional<Backends>& backends) {
  try {
    const int status = dispatch(std::move(words), backends);
    if (!std::cout.flush()) return fail("cannot write to standard output", kFailure);
    return caught_signal() != 0 ? 128 + caught_signal() : status;
  } catch (const Interrupted&) {
    return fail("interrupted before there was a result",
                128 + (caught_signal() != 0 ? caught_signal() : SIGINT));
  } catch (const InputError& error) {
    return fail(error.what(), kBadInput);
  } catch (const std::bad_alloc&) {
    return fail("out of memory; use fewer threads or a smaller scenario", kFailure);
  } catch (const std::exception& error) {
    return fail(error.what(), kFailure);
  }
}

}  // namespace

int run_program(std::vector<std::string> words) {
  catch_signals();
  // A card then runs 32 streams side by side, and not 8. A library leaves its process's environment alone.
  setenv("CUDA_DEVICE_MAX_CONNECTIONS", "32", 0);
  std::optional<Backends> backends;
  const int status = exit_status_of(std::move(words), backends);
  // Opening a card can take seconds, and cannot be cut short. Nor may CUDA's destructors run beside it.
  if (backends && backends->is_starting_a_card()) {
    std::cout.flush();
    static_cast<void>(std::fflush(nullptr));
    std::quick_exit(status);
  }
  return status;
}

}  // namespace gfra::core
