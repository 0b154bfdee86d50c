// A command line, parsed. The only place that sees cxxopts.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/cli/commands.hpp"
#include "host/formats/range.hpp"

namespace gfra::core {

class Arguments {
 public:
  /// `words` follow the command's name.
  Arguments(const Command& command, std::vector<std::string> words);

  [[nodiscard]] const Command& command() const { return command_; }
  [[nodiscard]] const std::vector<std::string>& operands() const { return operands_; }

  /// A switch counts as given unless it is `--switch=false`.
  [[nodiscard]] bool has(const std::string& flag) const;
  [[nodiscard]] std::vector<std::string> all(const std::string& flag) const;
  /// The last, if it is repeated.
  [[nodiscard]] std::optional<std::string> text(const std::string& flag) const;
  [[nodiscard]] std::string required(const std::string& flag) const;
  [[nodiscard]] std::optional<double> number(const std::string& flag, Range range) const;
  [[nodiscard]] std::optional<std::uint64_t> whole(const std::string& flag, std::uint64_t least,
                                                   std::uint64_t most) const;
  /// Each KEY=VALUE of a repeatable flag.
  [[nodiscard]] std::vector<std::pair<std::string, std::string>> assignments(const std::string& flag) const;

  /// Each NAME=FILE of a repeatable flag. A file given alone lends its own name, less the ending.
  [[nodiscard]] std::vector<std::pair<std::string, std::string>> named_files(const std::string& flag) const;
  /// The items of a repeatable flag that takes a list with commas.
  [[nodiscard]] std::vector<std::string> listed(const std::string& flag) const;

  /// A command that gives the same result: this one, less the flags that say where to run and to write.
  [[nodiscard]] std::string rerun() const;

 private:
  const Command& command_;
  std::vector<std::string> operands_;
  std::vector<std::pair<std::string, std::string>> flags_;
};

std::string command_help(const Command& command);
std::string general_help();

}  // namespace gfra::core
