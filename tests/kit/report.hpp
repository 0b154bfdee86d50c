// The kit's report: a line for each part, written as soon as it is known, and a log of all that was said.
#pragma once

#include <fstream>
#include <functional>
#include <stdexcept>

#include "tests/kit/timed_process.hpp"

namespace gfra::kit {

/// Ends a part, and nothing more.
struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Report {
 public:
  /// `loader` is the words that start each of the kit's programs, if any are needed. The process moves to a
  /// scratch folder within `out`.
  Report(fs::path kit, const fs::path& out, Words loader, double most_seconds);

  /// `body` returns what it found, or throws. It gets `share_of_time` of the whole limit, or what is left of
  /// that.
  void part(const std::string& name, double share_of_time, const std::function<std::string()>& body);
  void say(const std::string& text);

  struct Ran {
    std::string output;
    double seconds;
  };
  /// Within a part. Throws unless the status is 0.
  Ran run(const Words& words);
  /// The words that run one of the kit's programs. `arguments` are split at spaces.
  [[nodiscard]] Words command(const std::string& program, const std::string& arguments) const;

  [[nodiscard]] const fs::path& kit() const { return kit_; }
  [[nodiscard]] const fs::path& out() const { return out_; }

  /// Returns the exit status.
  int finish();

 private:
  void log(const std::string& text) const;

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  fs::path kit_;
  fs::path out_;
  fs::path scratch_;
  Words loader_;
  double most_seconds_;
  double part_ends_ = 0;  ///< In seconds from the start.
  std::ofstream file_;
  unsigned parts_ = 0;
  unsigned failures_ = 0;
};

}  // namespace gfra::kit
