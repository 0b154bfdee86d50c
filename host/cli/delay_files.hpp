// --delay-csv and --plot-delays, for the commands that have them.
#pragma once

#include "host/cli/invocation.hpp"

namespace gfra::core {

class DelayFiles {
 public:
  /// Checks now that they can be written, and that some scenario has delays.
  DelayFiles(Invocation& call, std::span<const Scenario> scenarios);

  void write(const Table& delays) const;

 private:
  Monitor& monitor_;
  std::optional<fs::path> csv_;
  std::optional<fs::path> plot_;
};

}  // namespace gfra::core
