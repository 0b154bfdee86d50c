#include "host/logs/dates.hpp"

#include <algorithm>
#include <chrono>

#include "host/logs/east_asian_dates.hpp"
#include "host/logs/text_scanner.hpp"
#include "host/logs/time_zones.hpp"

namespace gfra::core {
namespace {

namespace chrono = std::chrono;
using Day = std::optional<chrono::sys_days>;
using DayByOrder = std::array<Day, kDateOrderCount>;
using Clock = std::optional<chrono::microseconds>;

constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};
constexpr std::string_view kDateMarks = "-/., _";

Day calendar_day(int year, int month, int day) {
  if (year < 0 || month < 0 || day < 0) return std::nullopt;
  const auto date = chrono::year(year) / month / day;
  return date.ok() ? Day(date) : std::nullopt;
}

DayByOrder in_any_order(Day day) { return {day, day, day}; }

/// As POSIX has it: 69 is 1969, and 68 is 2068.
int with_century(int year) { return year < 0 ? year : year + (year < 69 ? 2000 : 1900); }

int read_year(TextScanner& text) {
  return text.digits_ahead() == 2 ? with_century(text.number(2, 2)) : text.number(4, 4);
}

/// A field of a date, and the marks after it.
int marked(TextScanner& text, int value) {
  text.skip(kDateMarks);
  return value;
}

int read_day_of_month(TextScanner& text) {
  const int day = text.number(1, 2);
  static_cast<void>(text.take("st") || text.take("nd") || text.take("rd") || text.take("th"));
  return marked(text, day);
}

/// ISO 8601's first week is the one that holds 4 January.
Day week_day(int year, int week, int weekday) {
  if (week < 1 || week > 53 || weekday < 1 || weekday > 7) return std::nullopt;
  const chrono::sys_days fourth = chrono::year(year) / 1 / 4;
  return fourth - (chrono::weekday(fourth) - chrono::Monday) + chrono::days(7 * (week - 1) + weekday - 1);
}

/// 2024-03-14, 20240314, 2024 Mar 14, the ordinal 2024-074 or the week date 2024-W11-4.
Day read_year_first(TextScanner& text) {
  const int year = marked(text, text.number(4, 4));
  if (text.take("w")) {
    const int week = marked(text, text.number(2, 2));
    return week_day(year, week, text.number(1, 1));
  }
  if (text.digits_ahead() == 3) {
    const int day = text.number(3, 3);
    if (day < 1 || day > (chrono::year(year).is_leap() ? 366 : 365)) return std::nullopt;
    return chrono::sys_days(chrono::year(year) / 1 / 1) + chrono::days(day - 1);
  }
  const int month = marked(text, text.digits_ahead() > 0 ? text.number(1, 2) : text.name(kMonths));
  return calendar_day(year, month, text.number(1, 2));
}

/// 14/03/2024, 3/14/24, 24-03-14 or 14 Mar 2024.
DayByOrder read_short_field_first(TextScanner& text) {
  const bool could_be_year = text.digits_ahead() == 2 && !text.rest().substr(2).starts_with('.');
  const int first = read_day_of_month(text);
  if (text.digits_ahead() == 0) {
    const int month = marked(text, text.name(kMonths));
    return in_any_order(calendar_day(read_year(text), month, first));
  }
  const int second = text.number(1, 2);
  // In 3/14 09:00:07, the hour is no year.
  if (text.skip(kDateMarks).ends_with(' ') && text.digits_ahead() <= 2 && text.clock_ahead()) return {};
  const bool short_year = text.digits_ahead() == 2;
  const int year = read_year(text);
  return {calendar_day(year, second, first), calendar_day(year, first, second),
          short_year && could_be_year ? calendar_day(with_century(first), second, year % 100) : std::nullopt};
}

/// 09:00, 9:0:7.25 PM, 090007 or 09-00-07.
Clock read_clock(TextScanner& text) {
  // A spreadsheet drops the leading zero of 090007.
  int hour = text.number(1, text.digits_ahead() == 5 ? 1 : 2);
  const char mark = text.done() || !contains(":-._ ", text.rest().substr(0, 1)) ? '\0' : text.rest().front();
  const auto next_field = [&] {
    if (mark == 0) return text.digits_ahead() > 0 ? text.number(2, 2) : -1;
    if (text.rest().size() < 2 || text.rest()[0] != mark || !is_digit(text.rest()[1])) return -1;
    text.advance(1);
    return text.number(mark == ' ' || mark == ':' ? 1 : 2, 2);
  };
  const int minute = next_field();
  const int second = std::max(next_field(), 0);
  const bool has_fraction =
      text.rest().size() > 1 && contains(".,:", text.rest().substr(0, 1)) && is_digit(text.rest()[1]);
  if (has_fraction) text.advance(1);
  const int fraction = has_fraction || (mark == 0 && text.digits_ahead() % 3 == 0) ? text.millionths() : 0;
  text.skip(" \u202F");
  const bool afternoon = text.take("pm") || text.take("p.m.");
  if (afternoon || text.take("a.m.") || (!text.rest().starts_with("Ame") && text.take("am")))
    hour = hour < 1 || hour > 12 ? -1 : hour % 12 + (afternoon ? 12 : 0);
  if (hour < 0 || minute < 0 || minute > 59 || second > 60 || hour * 3600 + minute * 60 + second > 86400)
    return std::nullopt;
  return chrono::seconds(hour * 3600 + minute * 60 + second) + chrono::microseconds(fraction);
}

/// A zone as it is written: an offset, a name, or both, in which case the offset is the one that counts.
struct Zone {
  std::optional<chrono::seconds> offset;
  std::string_view name;

  [[nodiscard]] bool given() const { return offset || !name.empty(); }
  [[nodiscard]] std::optional<chrono::seconds> offset_at(chrono::microseconds local) const {
    if (offset || name.empty()) return offset.value_or(chrono::seconds(0));
    return zone_offset(name, chrono::floor<chrono::seconds>(local));
  }
};

std::string_view read_zone_name(TextScanner& text) {
  const std::string_view start = text.rest();
  text.letters();
  if (text.rest().starts_with('/'))
    text.advance(std::min(text.rest().find_first_of(" ])"), text.rest().size()));
  return start.substr(0, start.size() - text.rest().size());
}

/// Z, +01:00, CET, Europe/Paris, and mixtures such as "GMT+0100 (Central European Standard Time)".
std::optional<Zone> read_zone(TextScanner& text) {
  text.skip(" [(");
  Zone zone{{}, read_zone_name(text)};
  text.skip(" ");
  const bool west = text.take("-");
  if (west || text.take("+")) {
    const int hours = text.number(1, 2);
    const int minutes = text.take(":") || text.digits_ahead() > 0 ? text.number(2, 2) : 0;
    if (hours < 0 || hours > 23 || minutes < 0 || minutes > 59) return std::nullopt;
    zone.offset = chrono::minutes((west ? -1 : 1) * (60 * hours + minutes));
    text.skip(" [");
    if (text.take("(")) text.advance(std::min(text.rest().find(')'), text.rest().size()));
    read_zone_name(text);
  }
  text.skip("]) ");
  if (text.take("m=")) text.skip("+-.0123456789");  // Go adds its monotonic clock.
  return zone;
}

/// The parts of a moment, in whichever order its spelling has them.
class MomentParser {
 public:
  explicit MomentParser(std::string_view text) : text_(text) {}

  std::optional<Moment> parse() {
    text_.skip("[");
    if (text_.clock_ahead()) read_time();
    text_.skip(", ");
    if (text_.name(kWeekdays) > 0) text_.skip("., ");
    read_date();
    if (!has_time_) {
      text_.skip("Tt, _:@-");
      if (text_.take("at ")) text_.skip(" ");
      text_.digits_ahead() > 0 ? read_time() : static_cast<void>(zone_ = read_zone(text_));
    }
    text_.skip("]");
    if (!clock_ || !zone_ || !text_.done()) return std::nullopt;
    moment_.has_zone = zone_->given();
    if (!zone_->offset) moment_.zone = zone_->name;
    for (std::size_t order = 0; order < kDateOrderCount; ++order) {
      if (!days_.at(order)) continue;
      if (order > 0 && days_.at(order) == days_[0]) {
        moment_.readings.at(order) = moment_.readings[0];
        continue;
      }
      const chrono::microseconds local = days_.at(order)->time_since_epoch() + *clock_;
      if (const std::optional<chrono::seconds> offset = zone_->offset_at(local))
        moment_.readings.at(order) = (local - *offset).count();
    }
    if (std::ranges::count(moment_.readings, std::optional<std::int64_t>()) == kDateOrderCount)
      return std::nullopt;
    return moment_;
  }

 private:
  void read_time() {
    has_time_ = true;
    clock_ = read_clock(text_);
    zone_ = read_zone(text_);
  }

  void read_date() {
    const int month = marked(text_, text_.name(kMonths));
    if (month < 0) {
      days_ =
          text_.digits_ahead() >= 4 ? in_any_order(read_year_first(text_)) : read_short_field_first(text_);
      return;
    }
    const int day = read_day_of_month(text_);
    if (text_.clock_ahead()) read_time();  // As `date` prints it: Thu Mar 14 09:00:07 CET 2024.
    moment_.has_year = !has_time_ || !text_.done();
    days_ = in_any_order(calendar_day(moment_.has_year ? read_year(text_) : kNoYear, month, day));
  }

  TextScanner text_;
  DayByOrder days_;
  bool has_time_ = false;
  Clock clock_ = chrono::microseconds(0);
  std::optional<Zone> zone_;
  Moment moment_;
};

}  // namespace

std::optional<Moment> parse_moment(std::string_view text) {
  if (const std::optional<Moment> moment = MomentParser(text).parse()) return moment;
  const std::optional<std::string> western = in_western_marks(text);
  return western ? MomentParser(*western).parse() : std::nullopt;
}

std::optional<std::int64_t> parse_compact_date(std::string_view text) {
  const std::size_t digits = TextScanner(text).digits_ahead();
  if (digits < 8 || !(text.starts_with("199") || text.starts_with("20"))) return std::nullopt;
  // A date and an hour has no minutes for the clock to read.
  const std::optional<Moment> moment =
      digits == 10 ? parse_moment(std::string(text) + "00") : parse_moment(text);
  const bool whole_fields =
      digits == 8 || digits == 10 || digits == 12 || (digits >= 14 && (digits - 14) % 3 == 0);
  return moment && whole_fields ? moment->readings[0] : std::nullopt;
}

std::optional<std::int64_t> parse_time_of_day(std::string_view text) {
  TextScanner scanner(text);
  if (const std::optional<std::string> western = in_western_marks(text)) return parse_time_of_day(*western);
  if (!scanner.clock_ahead()) return std::nullopt;
  // 12:34.5 is minutes and seconds, as a spreadsheet shortens a time to: its hours are lost.
  if (std::ranges::count(text, ':') == 1 && text.find_first_of(".,") == text.find(':') + 3)
    return std::nullopt;
  const Clock clock = read_clock(scanner);
  const std::optional<Zone> zone = read_zone(scanner);
  if (!clock || !zone || !scanner.done() || contains(zone->name, "/")) return std::nullopt;
  const std::optional<chrono::seconds> offset = zone->offset_at(*clock);
  return offset ? std::optional((*clock - *offset).count()) : std::nullopt;
}

}  // namespace gfra::core
