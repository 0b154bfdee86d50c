// Lets each warning through once, however many scenarios, methods or points it holds for.
#pragma once

#include <map>
#include <mutex>
#include <set>
#include <string>
#include <vector>

namespace gfra::core {

/// Safe to use from any thread.
class WarningFilter {
 public:
  bool is_new(const std::string& message);
  /// See Monitor::warn_once.
  bool is_new(const std::string& topic, const std::string& subject);

  /// For each topic that has had several subjects since the last call: a sentence that names the later ones.
  std::vector<std::string> take_sequels();

 private:
  std::mutex mutex_;
  std::set<std::string> messages_;
  std::map<std::string, std::vector<std::string>> subjects_;  ///< By topic.
};

}  // namespace gfra::core
