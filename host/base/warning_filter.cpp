#include "host/base/warning_filter.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <span>

namespace gfra::core {

bool WarningFilter::is_new(const std::string& message) {
  const std::scoped_lock lock(mutex_);
  return messages_.insert(message).second;
}

bool WarningFilter::is_new(const std::string& topic, const std::string& subject) {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string>& subjects = subjects_[topic];
  const bool first = subjects.empty();
  if (std::find(subjects.rbegin(), subjects.rend(), subject) == subjects.rend()) subjects.push_back(subject);
  return first;
}

std::vector<std::string> WarningFilter::take_sequels() {
  constexpr std::size_t kMostNamed = 4;
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> sequels;
  for (auto& [topic, subjects] : subjects_) {
    if (subjects.size() < 2) continue;
    const std::size_t named = std::min(subjects.size() - 1, kMostNamed);
    const std::size_t more = subjects.size() - 1 - named;
    const std::string sequel = fmt::format("what was said of {} also holds for {}{}", subjects[0],
                                           fmt::join(std::span(subjects).subspan(1, named), ", "),
                                           more == 0 ? "" : fmt::format(" and {} more", more));
    if (std::ranges::count(sequels, sequel) == 0) sequels.push_back(sequel);
    subjects.resize(1);
  }
  return sequels;
}

}  // namespace gfra::core
