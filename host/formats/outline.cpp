#include "host/formats/outline.hpp"

#include <algorithm>
#include <array>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

/// Where the string that opens at `at` closes, or where its line does if it never closes.
std::size_t end_of_string(std::string_view text, std::size_t at) {
  const char quote = text[at];
  const std::string triple(3, quote);
  const bool long_form = text.substr(at).starts_with(triple);
  for (at += long_form ? 3 : 1; at < text.size(); ++at) {
    if (text[at] == '\\' && quote == '"') {
      ++at;
    } else if (!long_form && (text[at] == quote || text[at] == '\n')) {
      return at;
    } else if (long_form && text.substr(at).starts_with(triple)) {
      return std::min(text.find_first_not_of(quote, at), text.size()) - 1;
    }
  }
  return text.size() - 1;
}

/// Where the string or comment that opens at `at` ends; `at` itself if none opens there.
std::size_t end_of_prose(std::string_view text, std::size_t at) {
  const std::string_view rest = text.substr(at);
  if (rest[0] == '"' || rest[0] == '\'') return end_of_string(text, at);
  if (rest[0] == '#' || rest.starts_with("//")) return std::min(text.find('\n', at), text.size()) - 1;
  if (rest.starts_with("/*")) return std::min(text.find("*/", at + 2), text.size() - 2) + 1;
  return at;
}

bool after_list(std::string_view text, std::size_t comma) {
  return text[text.find_last_not_of(" \t\n", comma - 1)] == ']';
}

}  // namespace

std::vector<OutlineKey> outline(std::string_view text, const std::string& name) {
  constexpr std::size_t kMostJsonKeys = 10'000;
  std::vector<OutlineKey> keys;
  std::size_t json_keys = 0;
  std::uint64_t line = 1;
  unsigned depth = 0;
  unsigned dots = 0;
  std::array<std::uint64_t, limits::kNesting + 2> commas{};  // By depth, in the list that is open there.
  std::string_view last_string;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (is_digit(c) || c == ' ') continue;  // Most of a large file.
    if (const std::size_t end = end_of_prose(text, at); end != at) {
      const std::string_view prose = text.substr(at, end - at + 1);
      if (c == '"') last_string = prose.substr(1, prose.size() - 2);
      line += static_cast<std::uint64_t>(std::ranges::count(prose, '\n'));
      at = end;
      continue;
    }
    if (c == '\n') ++line;
    if (c == '[' || c == '{') commas.at(++depth) = 0;
    // Only a list of frames, whose items are lists, may be longer than there can be devices.
    if (c == ',' && depth > 0 &&
        ++commas.at(depth) > (after_list(text, at) ? limits::kListedFrames : limits::kDevices)) {
      refuse("{}:{}: a list is longer than the limit of {}; check that it is the right file", name, line,
             after_list(text, at) ? fmt::format("{} frames", limits::kListedFrames)
                                  : fmt::format("{} devices", limits::kDevices));
    }
    if ((c == ']' || c == '}') && depth > 0) --depth;
    if (c == '.') ++dots;
    if (c == '\n' || c == ',' || c == '=' || c == ';') dots = 0;
    if (depth > limits::kNesting || dots > limits::kNesting) {
      refuse("{}:{}: nested deeper than the limit of {} levels; look for a missing bracket or comma", name,
             line, limits::kNesting);
    }
    if (c != ':') continue;
    if (++json_keys > kMostJsonKeys)
      refuse("{}:{}: more than {} keys; check that it is the right file", name, line, kMostJsonKeys);
    if (depth == 1) keys.push_back({std::string(last_string), line});
  }
  return keys;
}

}  // namespace gfra::core
