// The commands and their flags. Help, the man page and shell completion all come from these tables.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace gfra::core {

class Invocation;

struct Flag {
  std::string name;
  std::string value;  ///< What help calls it; empty for a switch.
  std::string help;
};

struct Command {
  std::string name;
  std::string usage;
  std::string summary;
  std::string example;
  std::size_t least_operands;
  std::size_t most_operands;
  std::vector<Flag> flags;
  int (*run)(Invocation&);
};

std::span<const Command> commands();

/// The whole program, given the words after its name. Returns its exit status.
int run_program(std::vector<std::string> words);

int run_evaluate(Invocation& call);
int run_optimize(Invocation& call);
int run_cleanup(Invocation& call);
int run_compare(Invocation& call);
int run_solve(Invocation& call);
int run_sweep_command(Invocation& call);
int run_merge(Invocation& call);
int run_plot(Invocation& call);
int run_describe(Invocation& call);
int run_scenarios(Invocation& call);
int run_doctor(Invocation& call);

}  // namespace gfra::core
