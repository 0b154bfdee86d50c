#include "host/logs/east_asian_dates.hpp"

#include <algorithm>

#include "host/base/unicode.hpp"
#include "host/logs/text_scanner.hpp"

namespace gfra::core {
namespace {

bool take_any(TextScanner& text, std::initializer_list<std::string_view> marks) {
  return std::ranges::any_of(marks, [&](std::string_view mark) { return text.take(mark); });
}

/// As in 星期四, 木曜日, 목요일 or (木).
void skip_weekday(TextScanner& text) {
  constexpr std::size_t kCharacter = 3;
  text.skip(" ");
  TextScanner after = text;
  const bool bracketed = after.take("(");
  const bool prefixed = take_any(after, {"星期", "周", "週"});
  if (after.rest().size() < kCharacter || is_ascii(after.rest().substr(0, 1))) return;
  after.advance(kCharacter);
  const bool suffixed = take_any(after, {"曜日", "曜", "요일"});
  if (bracketed ? after.take(")") : prefixed || suffixed) text = after;
  text.skip(" ");
}

/// The digits before one of the marks, and empty if they are not there.
std::string marked_number(TextScanner& text, std::initializer_list<std::string_view> marks) {
  TextScanner after = text;
  const std::string_view digits = after.skip("0123456789");
  after.skip(" ");
  if (digits.empty() || !take_any(after, marks)) return {};
  after.skip(" ");
  text = after;
  return std::string(digits);
}

std::string take_date(TextScanner& text) {
  TextScanner after = text;
  // Korean also writes 2024. 3. 14.
  const std::string year = marked_number(after, {"年", "년", "."});
  const std::string month = marked_number(after, {"月", "월", "."});
  const std::string day = marked_number(after, {"日", "号", "號", "일", "."});
  if (year.empty() || month.empty() || day.empty()) return std::string(text.skip("0123456789/-."));
  text = after;
  return (year.size() == 2 ? "20" : "") + year + "-" + month + "-" + day;
}

}  // namespace

std::optional<std::string> in_western_marks(std::string_view text) {
  if (is_ascii(text)) return std::nullopt;
  const std::string plain = caseless(text);
  TextScanner rest(plain);
  TextScanner probe = rest;
  const bool has_date = !rest.clock_ahead() && marked_number(probe, {"时", "時", "点", "點", "시"}).empty();
  std::string western = has_date ? take_date(rest) : "";
  skip_weekday(rest);
  const auto take_half_of_day = [&] {
    return take_any(rest, {"上午", "早上", "凌晨", "午前", "오전"}) ? " am"
           : take_any(rest, {"下午", "晚上", "午後", "오후"})       ? " pm"
                                                                    : "";
  };
  std::string half = take_half_of_day();
  rest.skip(" ");
  std::string clock = marked_number(rest, {"时", "時", "点", "點", "시"});
  if (clock.empty()) {
    clock = rest.skip("0123456789:.");
  } else {
    const std::string minute = marked_number(rest, {"分", "분"});
    clock += ":" + (minute.empty() ? "0" : minute);
    if (rest.digits_ahead() > 0) clock.append(":").append(rest.skip("0123456789."));
    take_any(rest, {"秒", "초"});
  }
  rest.skip(" ");
  if (half.empty()) half = take_half_of_day();
  // Japanese counts a half's first hour as 0.
  if (!half.empty() && (clock.starts_with("0:") || clock.starts_with("00:")))
    clock.replace(0, clock.find(':'), "12");
  if (!is_ascii(rest.rest())) return std::nullopt;
  // What is left is a zone, whose letter case counts.
  const std::string_view zone = text.substr(text.size() - std::min(rest.rest().size(), text.size()));
  western.append(" ").append(clock).append(half).append(" ").append(is_ascii(zone) ? zone : rest.rest());
  return std::string(trimmed(western));
}

}  // namespace gfra::core
