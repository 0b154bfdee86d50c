// Small things done to text, none of which looks at the locale.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace gfra::core {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

inline bool is_one_of(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, text) != words.end();
}
inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// Without spaces, tabs and no-break spaces at either end.
std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
std::vector<std::string> split(std::string_view text, char separator);

/// With `by` in place of every `part`.
std::string replaced(std::string text, std::string_view part, std::string_view by);

/// At most about `most` bytes, with a space for each control character.
std::string printable(std::string_view text, std::size_t most = std::string::npos);

/// One word for a POSIX shell, quoted if it needs to be.
std::string shell_word(std::string_view text);

/// 64-bit FNV-1a, to tell whether content has changed. `hash` continues an earlier one.
std::uint64_t fingerprint(std::string_view bytes, std::uint64_t hash = 0xcbf29ce484222325);

}  // namespace gfra::core
