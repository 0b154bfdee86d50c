// Running a program that may hang.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace gfra::kit {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

inline double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

struct Ending {
  std::string failure;  ///< Empty if its status was 0.
  double seconds = 0;
};

/// Standard output replaces `output`, and standard error is added to `log`. After `most_seconds` the program
/// is killed, with all that it has started. So it is if this process is asked to end.
Ending run_for_at_most(double most_seconds, Words words, const fs::path& output, const fs::path& log);

std::optional<fs::path> find_on_path(const std::string& name);

/// Empty if there is no such file.
std::string text_of(const fs::path& path);

}  // namespace gfra::kit
