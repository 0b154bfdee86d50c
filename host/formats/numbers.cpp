#include "host/formats/numbers.hpp"

#include <algorithm>
#include <charconv>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
}

/// Whether `mark` cuts the digits into thousands, as in 12,345,678.
bool is_grouped(std::string_view digits, char mark) {
  if (digits.starts_with('-') || digits.starts_with('+')) digits.remove_prefix(1);
  if (digits.size() < 5 || digits.size() % 4 == 0 || digits.front() == '0') return false;
  for (std::size_t i = 0; i < digits.size(); ++i) {
    if ((digits.size() - i) % 4 == 0 ? digits[i] != mark : !is_digit(digits[i])) return false;
  }
  return true;
}

}  // namespace

std::optional<double> parse_plain_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

void NumberReader::notice(std::string_view text) {
  if (std::ranges::count(text, ',') != 1 || is_grouped(text, ',')) return;
  std::string pointed(text);
  std::ranges::replace(pointed, ',', '.');
  if (parse_plain_number(pointed)) decimal_comma_ = seen_decimal_comma_ = true;
}

std::optional<double> NumberReader::read(std::string_view text) {
  constexpr std::size_t kLongest = 100;
  if (const std::optional<double> plain = parse_plain_number(text)) {
    if (!seen_decimal_comma_ || !is_grouped(text, '.')) return plain;
    throw Ambiguous{shown(text) +
                    " has a point where other numbers have a decimal comma; use one mark throughout"};
  }
  if (text.size() > kLongest) return std::nullopt;
  std::string digits(text);
  replace_all(digits, "\u2212", "-");
  replace_all(digits, "\u00A0", " ");
  replace_all(digits, "\u202F", " ");
  const bool percent = digits.ends_with('%');
  digits = std::string(trimmed(std::string_view(digits).substr(0, digits.size() - (percent ? 1 : 0))));

  notice(digits);
  if (std::ranges::count(digits, ',') == 1 && is_grouped(digits, ',')) {
    if (!decimal_comma_) {
      throw Ambiguous{"the comma in " + shown(text) +
                      " could mark decimals or thousands; save with a decimal point and no grouping"};
    }
  } else {
    for (const char mark : {',', '.', ' ', '\''}) {
      const std::size_t end = std::min(digits.find_first_of(mark == ','   ? "."
                                                            : mark == '.' ? ","
                                                                          : ".,"),
                                       digits.size());
      if (!is_grouped(std::string_view(digits).substr(0, end), mark)) continue;
      if (mark == '.' && end == digits.size() && std::ranges::count(digits, '.') == 1) break;
      std::erase(digits, mark);
      break;
    }
  }
  std::ranges::replace(digits, ',', '.');
  if (percent) digits += "e-2";
  return parse_plain_number(digits);
}

}  // namespace gfra::core
