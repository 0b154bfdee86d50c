#include "host/logs/dates.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <span>
#include <string>

#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

constexpr std::array<std::string_view, 12> kMonths{"january",   "february", "march",    "april",
                                                   "may",       "june",     "july",     "august",
                                                   "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays{"monday", "tuesday",  "wednesday", "thursday",
                                                    "friday", "saturday", "sunday"};

/// Takes pieces off the front of lower-case text. A piece that is not there is -1 or false.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  [[nodiscard]] bool done() const { return rest_.empty(); }
  [[nodiscard]] std::size_t digits_ahead() const {
    return std::min(rest_.find_first_not_of("0123456789"), rest_.size());
  }

  void skip(std::string_view characters) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(characters), rest_.size()));
  }

  bool take(std::string_view word) {
    const bool there = rest_.starts_with(word);
    if (there) rest_.remove_prefix(word.size());
    return there;
  }

  int number(std::size_t fewest_digits, std::size_t most_digits) {
    const std::size_t digits = std::min(digits_ahead(), most_digits);
    if (digits < fewest_digits) return -1;
    int value = 0;
    for (const char digit : rest_.substr(0, digits)) value = 10 * value + (digit - '0');
    rest_.remove_prefix(digits);
    return value;
  }

  /// Which name, counting from 1, written in full or as three letters.
  int name(std::span<const std::string_view> names) {
    for (std::size_t index = 0; index < names.size(); ++index) {
      if (take(names[index]) || take(names[index].substr(0, 3))) return static_cast<int>(index) + 1;
    }
    return -1;
  }

 private:
  std::string_view rest_;
};

constexpr std::string_view kDateMarks = "-/., ";

std::optional<std::chrono::sys_days> read_date(Scanner& text, DateOrder order, Moment& moment) {
  if (text.name(kWeekdays) > 0) text.skip(", ");
  const auto marked = [&](int value) {
    text.skip(kDateMarks);
    return value;
  };
  int year = 0;
  int month = marked(text.name(kMonths));
  int day = 0;
  if (month > 0) {
    day = marked(text.number(1, 2));
    year = text.number(4, 4);
  } else if (text.digits_ahead() >= 4) {
    year = marked(text.number(4, 4));
    month = marked(text.digits_ahead() > 0 ? text.number(1, 2) : text.name(kMonths));
    day = text.number(1, 2);
  } else {
    day = marked(text.number(1, 2));
    const bool named = text.digits_ahead() == 0;
    month = marked(named ? text.name(kMonths) : text.number(1, 2));
    year = text.number(4, 4);
    if (!named && day != month) {
      moment.shows = day > 12     ? DateOrder::day_first
                     : month > 12 ? DateOrder::month_first
                                  : DateOrder::unknown;
      moment.ambiguous = order == DateOrder::unknown && moment.shows == DateOrder::unknown;
      if ((moment.shows == DateOrder::unknown ? order : moment.shows) == DateOrder::month_first)
        std::swap(day, month);
    }
  }
  if (year < 0 || month < 0 || day < 0) return std::nullopt;
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return date;
}

std::optional<std::chrono::microseconds> read_clock(Scanner& text) {
  int hour = text.number(1, 2);
  text.take(":");
  const int minute = text.number(2, 2);
  const int second = text.take(":") || text.digits_ahead() > 0 ? text.number(2, 2) : 0;
  int fraction = 0;
  if (text.take(".") || text.take(",")) {
    for (int place = 0; place < 6; ++place) fraction = 10 * fraction + std::max(text.number(1, 1), 0);
    text.skip("0123456789");
  }
  text.skip(" ");
  if (text.take("\u202F")) text.skip(" ");
  if (const bool afternoon = text.take("pm"); afternoon || text.take("am")) {
    hour = hour < 1 || hour > 12 ? -1 : hour % 12 + (afternoon ? 12 : 0);
  }
  if (hour < 0 || minute < 0 || minute > 59 || second < 0 || second > 60 ||
      hour * 3600 + minute * 60 + second > 86400) {
    return std::nullopt;
  }
  return std::chrono::seconds(hour * 3600 + minute * 60 + second) + std::chrono::microseconds(fraction);
}

std::optional<std::chrono::minutes> read_zone(Scanner& text, Moment& moment) {
  text.skip(" ");
  moment.has_zone = text.take("z") || text.take("utc") || text.take("gmt");
  const bool west = text.take("-");
  if (!west && !text.take("+")) return std::chrono::minutes(0);
  moment.has_zone = true;
  const int hours = text.number(1, 2);
  const int minutes = text.take(":") || text.digits_ahead() > 0 ? text.number(2, 2) : 0;
  if (hours < 0 || hours > 23 || minutes < 0 || minutes > 59) return std::nullopt;
  if (!text.take(" utc")) text.take(" gmt");
  return std::chrono::minutes((west ? -1 : 1) * (60 * hours + minutes));
}

}  // namespace

std::optional<Moment> parse_moment(std::string_view text, DateOrder order) {
  const std::string lower = lower_case(text);
  Scanner scanner(lower);
  Moment moment{};
  const auto date = read_date(scanner, order, moment);
  scanner.skip("t, _");
  const auto clock = scanner.done() ? std::chrono::microseconds(0) : read_clock(scanner);
  const auto zone = read_zone(scanner, moment);
  if (!date || !clock || !zone || !scanner.done()) return std::nullopt;
  moment.microseconds = (date->time_since_epoch() + *clock - *zone).count();
  return moment;
}

}  // namespace gfra::core
