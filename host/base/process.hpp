// Running another program, with no shell between.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace gfra::core {

struct ProcessResult {
  bool succeeded;
  std::string output;
  std::string errors;
};

/// Waits for it to end. Nothing if the program is not on the PATH. It is not given the `hidden` variable of
/// the environment.
std::optional<ProcessResult> run_process(std::vector<std::string> words, std::string_view input,
                                         const std::string& hidden = {});

}  // namespace gfra::core
