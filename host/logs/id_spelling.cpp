#include "host/logs/id_spelling.hpp"

#include <algorithm>
#include <optional>

#include "host/base/strings.hpp"
#include "host/base/unicode.hpp"
#include "host/formats/csv_layout.hpp"
#include "host/logs/text_scanner.hpp"

namespace gfra::core {
namespace {

constexpr std::string_view kDecimalDigits = "0123456789";
constexpr std::string_view kHexDigits = "0123456789abcdefABCDEF";

/// A whole number as floating point prints it: 12.0, 1e+05 or 8,93101E+19.
struct FloatedNumber {
  std::string digits;
  bool rounded;
};

std::optional<FloatedNumber> read_floated_number(std::string_view id) {
  constexpr std::size_t kMostExactDigits = 15;  // Of a spreadsheet.
  constexpr std::size_t kMostPlainDigits = 11;  // A spreadsheet writes longer numbers with an exponent.
  TextScanner text(id);
  const std::string sign = text.take("-") ? "-" : "";
  const std::string_view whole = text.skip(kDecimalDigits);
  const bool has_mark = text.take(".") || text.take(",") || text.take("\u066B");
  const std::string_view fraction = text.skip(kDecimalDigits);
  if (whole.empty() || (has_mark && fraction.empty())) return std::nullopt;
  int exponent = 0;
  const bool has_exponent = text.take("e") || text.take("\u0415") || text.take("\u0435");
  if (has_exponent) {
    // With neither a mark nor a sign, as in 12e4, it is hexadecimal.
    if (!text.take("+") && !has_mark) return std::nullopt;
    exponent = text.number(1, 3);
  }
  // 1.000 may be a thousand.
  if (!text.done() || exponent < 0 || (!has_exponent && (!has_mark || fraction.size() == 3)))
    return std::nullopt;
  std::string digits = std::string(whole).append(fraction);
  const std::size_t length = whole.size() + static_cast<std::size_t>(exponent);
  if (digits.find_first_not_of('0', length) != std::string::npos) return std::nullopt;
  const bool digits_missing = digits.size() < length && (has_mark || length > kMostPlainDigits);
  digits.resize(length, '0');
  const bool beyond_doubles =
      length > kMostExactDigits + 1 || (length > kMostExactDigits && digits[0] == '9');
  return FloatedNumber{sign + digits, digits_missing || beyond_doubles};
}

/// The digits of an address that is written in groups: of equal and even length, or as in a UUID, or as bytes
/// between colons, which some systems write with no leading zero.
std::optional<std::string> without_separators(std::string_view id) {
  const std::size_t first = id.find_first_not_of(kHexDigits);
  if (first == std::string_view::npos || !contains("-:. ", id.substr(first, 1))) return std::nullopt;
  const char mark = id[first];
  const std::vector<std::string> groups = split(id, mark);
  const bool bytes = mark == ':' && (groups.size() == 6 || groups.size() == 8);
  std::string digits;
  std::vector<std::size_t> lengths;
  for (const std::string& group : groups) {
    if (group.empty() || group.find_first_not_of(kHexDigits) != std::string::npos) return std::nullopt;
    const bool padded = bytes && group.size() == 1;
    digits.append(padded ? "0" : "").append(group);
    lengths.push_back(padded ? 2 : group.size());
  }
  const bool even = lengths[0] % 2 == 0 && std::ranges::count(lengths, lengths[0]) == std::ssize(lengths);
  const bool uuid = lengths == std::vector<std::size_t>{8, 4, 4, 4, 12};
  // 12.34 and 10-12 are more likely a decimal and a room.
  const bool long_enough = groups.size() > 2 || (digits.size() >= 8 && mark != '.');
  return uuid || (even && long_enough) ? std::optional(digits) : std::nullopt;
}

/// A hardware address as bare digits in lower case.
std::optional<std::string> read_address(std::string_view id) {
  constexpr std::size_t kShortest = 4;
  TextScanner text(id);
  const bool prefixed = text.take("0x") || text.take("\\x");
  if (const std::optional<std::string> digits = without_separators(text.rest())) return lower_case(*digits);
  const std::string_view digits = text.skip(kHexDigits);
  if (digits.empty() || !text.done()) return std::nullopt;
  const bool decimal = digits.find_first_not_of(kDecimalDigits) == std::string_view::npos;
  // 0x12 is not 12.
  if (prefixed) return (decimal && digits.size() < kShortest ? "0x" : "") + lower_case(digits);
  // Words such as "Bed" and Base64 such as "AAAAAAAb" are made of these letters too.
  const auto numerals = std::ranges::count_if(digits, is_digit);
  const bool mixed_case = digits.find_first_of("abcdef") != std::string_view::npos &&
                          digits.find_first_of("ABCDEF") != std::string_view::npos;
  const bool address = mixed_case ? digits.size() >= 3 * kShortest && numerals > 2
                                  : digits.size() >= (numerals > 0 ? kShortest : 2 * kShortest);
  return address ? std::optional(lower_case(digits)) : std::nullopt;
}

}  // namespace

std::string without_colours(std::string_view text) {
  std::string plain;
  for (std::size_t start = text.find("\x1B["); start != std::string_view::npos; start = text.find("\x1B[")) {
    plain += text.substr(0, start);
    text.remove_prefix(std::min(text.find_first_not_of("0123456789;", start + 2), text.size() - 1) + 1);
  }
  return plain.append(text);
}

std::string id_identity(std::string_view spelling) {
  const std::string id = without_colours(spelling);
  if (const std::optional<FloatedNumber> number = read_floated_number(id); number && !number->rounded)
    return number->digits;
  if (std::optional<std::string> address = read_address(id)) return std::move(*address);
  return composed(id);
}

std::string id_likeness(std::string_view identity) {
  if (identity.ends_with('=')) return std::string(identity);  // Base64, in which case counts.
  const std::string plain = caseless(identity);
  TextScanner text(plain);
  static_cast<void>(text.take("0x") || text.take("eui-"));
  std::string likeness;
  while (!text.done()) {
    const bool after_digit = !likeness.empty() && is_digit(likeness.back());
    const bool separated = !text.skip(" .,:;_-'\"{}").empty();
    if (text.done()) break;
    // 1-11 is not 11-1.
    if (separated && after_digit && text.digits_ahead() > 0) likeness += ' ';
    while ((likeness.empty() || separated) && text.rest().size() > 1 && text.take("0")) {
    }
    likeness += text.rest().front();
    text.advance(1);
  }
  return likeness;
}

bool is_rounded_id(std::string_view id) {
  const std::optional<FloatedNumber> number = read_floated_number(id);
  return number && number->rounded;
}

bool is_missing_id(std::string_view id) {
  return id.empty() || is_placeholder(id) || is_one_of(lower_case(id), {"nan", "nat"});
}

}  // namespace gfra::core
