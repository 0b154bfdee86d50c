#include "host/base/error.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string shown(std::string_view text) { return '"' + printable(text, 60) + '"'; }

std::string suggestion(std::string_view word, std::span<const std::string> known) {
  const std::string typed = lower_case(word.substr(0, 100));
  const std::string* nearest = nullptr;
  std::size_t least = std::max<std::size_t>(typed.size() / 2, 2) + 1;
  for (const std::string& name : known) {
    std::size_t distance = edit_distance(typed, name);
    if (typed.size() >= 4 && name.find(typed) != std::string::npos)
      distance = std::min<std::size_t>(distance, 2);
    if (distance < least) nearest = &name;
    least = std::min(least, distance);
  }
  if (nearest != nullptr) return fmt::format("did you mean `{}`?", *nearest);
  return fmt::format("use one of: {}", fmt::join(known, ", "));
}

}  // namespace gfra::core
