// One run of a command: its flags turned into the host's types, and its way of printing.
#pragma once

#include <optional>

#include "host/cli/arguments.hpp"
#include "host/cli/console.hpp"
#include "host/report/results.hpp"

namespace gfra::core {

class Invocation {
 public:
  Invocation(const Arguments& given, Console& console) : arguments(given), console_(console) {}

  const Arguments& arguments;

  /// With the overrides in it. Shows its warnings.
  [[nodiscard]] Scenario scenario(const std::string& name) const;
  [[nodiscard]] u64 seed() const;
  [[nodiscard]] Budget budget() const;
  [[nodiscard]] Training training() const;
  [[nodiscard]] Scoring scoring(const Scenario& scenario) const;
  [[nodiscard]] BackendChoice backend_choice() const;
  [[nodiscard]] unsigned threads() const;

  /// The file that a flag names, once it is known that it can be written.
  [[nodiscard]] std::optional<fs::path> output_file(const std::string& flag) const;
  [[nodiscard]] std::optional<fs::path> figure_file(const std::string& flag) const;

  [[nodiscard]] Monitor& monitor() const { return console_; }

  /// For the long work. From here on a signal asks it to stop.
  Runtime begin(cuda::Share share = {});

  /// Prints the text, or the JSON under a header that says how to run it again.
  void print(const Output& output) const;

 private:
  Console& console_;
  std::optional<Backends> backends_;
};

}  // namespace gfra::core
