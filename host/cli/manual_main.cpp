// A build step: writes the man page and the bash completion from the tables of commands.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <iostream>

#include "host/base/files.hpp"
#include "host/base/version.hpp"
#include "host/cli/commands.hpp"
#include "host/methods/method.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

std::string roff(std::string_view text) {
  std::string escaped;
  for (const char c : text) escaped += c == '-' ? "\\-" : std::string(1, c);
  return escaped;
}

std::string man_page() {
  std::string page = fmt::format(R"(.TH GFRA 1 "" "gfra {}"
.SH NAME
gfra \- slots and powers for grant-free random access
.SH SYNOPSIS
.B gfra
.I COMMAND
.RI [ OPTIONS ]
.SH DESCRIPTION
Measures how many packets a choice of slots and powers delivers under successive interference
cancellation, and finds better choices. A SCENARIO is a TOML file, or one of {}.
.SH COMMANDS
)",
                                 kVersion, roff(fmt::format("{}", fmt::join(built_in_scenarios(), ", "))));
  for (const Command& command : commands()) {
    page += fmt::format(".SS gfra {} {}\n{}. For example:\n.IP\n{}\n", command.name, roff(command.usage),
                        command.summary, roff(command.example));
    for (const Flag& flag : command.flags)
      page += fmt::format(".TP\n\\fB\\-\\-{}\\fR {}\n{}\n", roff(flag.name), flag.value, roff(flag.help));
  }
  page += ".SH METHODS\n";
  for (const Method& method : methods())
    page += fmt::format(".TP\n.B {}\n{}\n", roff(method.name), method.summary);
  return page + R"(.SH ENVIRONMENT
.TP
.B CUDA_VISIBLE_DEVICES
The GPUs to use.
.TP
.B GFRA_CPU
An instruction set in place of the fastest: avx\-512, avx2, neon or scalar.
.SH EXIT STATUS
0 done, 2 bad usage or input, 1 any other failure, 128 + n after signal n.
.SH SEE ALSO
The manual, installed under share/doc/gfra.
)";
}

std::string completion() {
  std::string names;
  std::string cases;
  for (const Command& command : commands()) {
    names += command.name + " ";
    cases += "    " + command.name + ") flags=\"--help";
    for (const Flag& flag : command.flags) cases += " --" + flag.name;
    cases += "\" ;;\n";
  }
  return fmt::format(R"sh(# shellcheck shell=bash
# Bash completion for gfra.
_gfra() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} flags="" choices=""
  case ${{COMP_WORDS[1]}} in
{}  esac
  case ${{COMP_WORDS[COMP_CWORD - 1]}} in
    --method | --methods | --reference) choices="{}" ;;
    --backend) choices="auto cpu cuda" ;;
    evaluate | optimize | cleanup | compare | describe) choices="{}" ;;
  esac
  [[ $word == -* ]] && choices=$flags
  ((COMP_CWORD == 1)) && choices="{}--help --version"
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}}
complete -o default -F _gfra gfra
)sh",
                     cases, fmt::join(method_names(), " "), fmt::join(built_in_scenarios(), " "), names);
}

}  // namespace
}  // namespace gfra::core

int main() try {
  gfra::core::replace_file("gfra.1", gfra::core::man_page());
  gfra::core::replace_file("gfra.bash", gfra::core::completion());
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << "\n";
  return 1;
}
