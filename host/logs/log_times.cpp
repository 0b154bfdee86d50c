#include "host/logs/log_times.hpp"

#include <algorithm>
#include <cmath>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

/// In seconds these are 1973 and the year 5138, so each unit of a time since 1970 has its own decades.
constexpr double kFirstEpochSecond = 1e8;
constexpr double kLastEpochSecond = 1e11;

}  // namespace

bool LogTimes::add(const LogRow& row, NumberReader& numbers) {
  const auto refuse_row = [&](const std::string& problem) {
    refuse("{}:{}: the time {} {}", file_, row.line, shown(row.time), problem);
  };
  const bool has_clock = row.time.find(':') != std::string::npos;
  if (const std::optional<double> number = has_clock ? std::nullopt : numbers.read(row.time)) {
    if (!std::isfinite(*number)) return false;
    if (*number >= kFirstEpochSecond && row.time.find("E+") < 8) {
      refuse_row("has lost its last digits to a spreadsheet; export the column in full");
    }
    if (!dates_.empty()) refuse_row("is a number where earlier ones are dates; use one form in a file");
    least_ = numbers_.empty() ? *number : std::min(least_, *number);
    most_ = numbers_.empty() ? *number : std::max(most_, *number);
    numbers_.push_back(*number);
    return true;
  }
  const std::optional<Moment> moment = parse_moment(row.time, order_);
  if (!moment) return false;
  if (!numbers_.empty()) refuse_row("is a date where earlier ones are numbers; use one form in a file");
  if (moment->shows != DateOrder::unknown) {
    if (order_ != DateOrder::unknown && order_ != moment->shows) {
      refuse_row(
          "has its day and month the other way round from activity.date_order or from earlier rows; use one "
          "order");
    }
    order_ = moment->shows;
  }
  if (moment->ambiguous && first_ambiguous_.empty())
    first_ambiguous_ = fmt::format("{}:{}: {}", file_, row.line, shown(row.time));
  (moment->has_zone ? with_zone_ : without_zone_) = true;
  dates_.push_back(moment->microseconds);
  return true;
}

std::optional<DateOrder> LogTimes::order_for_second_reading() const {
  if (first_ambiguous_.empty()) return std::nullopt;
  if (order_ != DateOrder::unknown) return order_;
  refuse(
      "{} is ambiguous: the day or the month could come first; set activity.date_order to \"day-first\" or "
      "\"month-first\"",
      first_ambiguous_);
}

std::optional<TimeUnit> LogTimes::stated_unit() const {
  if (unit_) return unit_;
  std::string name = lower_case(column_);
  std::erase_if(name, [](char c) { return c == ')' || c == ']'; });
  const std::string last_word = name.substr(name.find_last_of("_ ([") + 1);
  if (last_word == "seconds" || last_word == "sec") return kTimeUnits[0];
  if (last_word == "milliseconds" || last_word == "millis") return kTimeUnits[1];
  for (const TimeUnit& unit : kTimeUnits) {
    if (last_word == unit.symbol) return unit;
  }
  return std::nullopt;
}

TimeUnit LogTimes::unit() const {
  if (const std::optional<TimeUnit> stated = stated_unit()) return *stated;
  for (const TimeUnit& unit : kTimeUnits) {
    const double per_second = 1e6 / unit.microseconds;
    if (most_ >= kLastEpochSecond * per_second) continue;
    if (most_ < kFirstEpochSecond || least_ >= kFirstEpochSecond * per_second) return unit;
    break;
  }
  refuse(
      "{}: times run from {} to {}, which fits no one unit since 1970; set activity.time_unit to \"s\" or "
      "\"ms\", or "
      "remove the stray rows",
      file_, least_, most_);
}

bool LogTimes::absolute() const {
  return numbers_.empty() || least_ * unit().microseconds >= kFirstEpochSecond * 1e6;
}

std::string LogTimes::finish(std::vector<std::int64_t>& times, std::vector<std::string>& warnings) const {
  times.insert(times.end(), dates_.begin(), dates_.end());
  if (with_zone_ && without_zone_)
    warnings.push_back(file_ + ": some times have a zone and some have none; those are taken as UTC");
  if (numbers_.empty()) return with_zone_ ? "dates" : "dates without a zone";
  const TimeUnit chosen = unit();
  if (std::max(-least_, most_) * chosen.microseconds > 4e18) {
    refuse("{}: times reach {}, too far to be in {}; check activity.time_unit", file_,
           std::max(-least_, most_), chosen.symbol);
  }
  if (!absolute() && !stated_unit()) {
    warnings.push_back(file_ +
                       ": times count from the start and are taken as seconds; set activity.time_unit to "
                       "\"s\" or \"ms\" to say");
  }
  for (const double number : numbers_) times.push_back(std::llround(number * chosen.microseconds));
  return fmt::format("{} since {}", chosen.symbol, absolute() ? "1970" : "the start");
}

}  // namespace gfra::core
