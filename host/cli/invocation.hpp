// One run of a command: its flags turned into the host's types, and its way of printing.
#pragma once

#include <optional>

#include "host/cli/arguments.hpp"
#include "host/cli/console.hpp"
#include "host/report/results.hpp"
#include "host/sweep/join.hpp"

namespace gfra::core {

class Invocation {
 public:
  /// `begin` makes the back ends.
  Invocation(const Arguments& given, Console& console, std::optional<Backends>& backends)
      : arguments(given), console_(console), backends_(backends) {}

  const Arguments& arguments;
  fs::path written;  ///< The allocation that the command has saved, if any.
  Launch launch;     ///< Of a sweep. Every other command runs alone.

  /// With the overrides in it. Shows its warnings.
  [[nodiscard]] Scenario scenario(const std::string& name);
  /// The same, before it is read.
  [[nodiscard]] Document scenario_document(const std::string& name) const;
  [[nodiscard]] u64 seed() const;
  [[nodiscard]] JobSettings settings() const;
  [[nodiscard]] BackendChoice backend_choice() const;
  [[nodiscard]] unsigned threads() const;

  /// Keeps a file from the outputs that are named after this. Scenarios and their data are kept already.
  void protect(const fs::path& input) { inputs_.push_back(input); }

  /// The file that a flag names, once it is known that it can be written, and that it is neither an input
  /// nor another output. A lone - is standard output.
  [[nodiscard]] std::optional<fs::path> output_file(const std::string& flag);
  [[nodiscard]] std::optional<fs::path> figure_file(const std::string& flag);

  [[nodiscard]] Monitor& monitor() const { return console_; }

  /// A line on standard error that is no warning.
  void note(const std::string& message) const { console_.note(message); }

  /// For the long work. From here on a signal asks it to stop.
  Runtime begin(cuda::Share share = {});

  /// Prints the text, or the JSON under a header that says how to run it again. Long lines of text are
  /// wrapped, unless it is wanted `as_it_is`.
  void print(const Output& output, bool as_it_is = false) const;

 private:
  Console& console_;
  std::vector<fs::path> inputs_;
  std::vector<fs::path> outputs_;
  std::optional<Backends>& backends_;
};

}  // namespace gfra::core
