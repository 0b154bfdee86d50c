// Takes the pieces of a date or a duration off the front of a text, whatever their letter case.
#pragma once

#include <algorithm>
#include <span>
#include <string_view>

#include "host/base/strings.hpp"

namespace gfra::core {

/// A piece that is not there is -1, false or empty, and takes nothing.
class TextScanner {
 public:
  explicit TextScanner(std::string_view text) : rest_(text) {}

  [[nodiscard]] bool done() const { return rest_.empty(); }
  [[nodiscard]] std::string_view rest() const { return rest_; }
  [[nodiscard]] std::size_t digits_ahead() const {
    return static_cast<std::size_t>(std::ranges::find_if_not(rest_, is_digit) - rest_.begin());
  }

  /// Whether some digits and then a colon come next, as in a time of day.
  [[nodiscard]] bool clock_ahead() const {
    return digits_ahead() > 0 && rest_.substr(digits_ahead()).starts_with(':');
  }

  void advance(std::size_t bytes) { rest_.remove_prefix(bytes); }

  /// Takes and returns as many of `characters` as there are.
  std::string_view skip(std::string_view characters) {
    const std::string_view taken = rest_.substr(0, rest_.find_first_not_of(characters));
    advance(taken.size());
    return taken;
  }

  /// `word` is in lower case.
  bool take(std::string_view word) {
    const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; };
    const bool there = std::ranges::equal(rest_.substr(0, word.size()), word, {}, lower);
    if (there) advance(word.size());
    return there;
  }

  std::string_view letters() { return skip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"); }

  int number(std::size_t fewest_digits, std::size_t most_digits) {
    const std::size_t digits = std::min(digits_ahead(), most_digits);
    if (digits < fewest_digits) return -1;
    int value = 0;
    for (const char digit : rest_.substr(0, digits)) value = 10 * value + (digit - '0');
    advance(digits);
    return value;
  }

  /// The digits after a decimal mark, in millionths.
  int millionths() {
    int value = 0;
    for (int place = 0; place < 6; ++place) value = 10 * value + std::max(number(1, 1), 0);
    advance(digits_ahead());
    return value;
  }

  /// Which name, counting from 1, written in full or as three or four letters.
  int name(std::span<const std::string_view> names) {
    if (done() || is_digit(rest_.front())) return -1;
    for (std::size_t index = 0; index < names.size(); ++index) {
      if (take(names[index]) || take(names[index].substr(0, 4)) || take(names[index].substr(0, 3)))
        return static_cast<int>(index) + 1;
    }
    return -1;
  }

 private:
  std::string_view rest_;
};

}  // namespace gfra::core
