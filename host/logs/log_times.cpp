#include "host/logs/log_times.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/logs/counter_wrap.hpp"
#include "host/logs/time_pattern.hpp"

namespace gfra::core {
namespace {

/// In seconds these are 1973 and the year 5138, so each unit of a time since 1970 has its own decades.
constexpr double kFirstEpochSecond = 1e8;
constexpr double kLastEpochSecond = 1e11;
constexpr double kSecondsPerYear = 31'556'952;

/// From a heading such as time_ms or "Time (s)".
std::optional<TimeUnit> unit_in_heading(std::string heading) {
  std::erase_if(heading, [](char c) { return c == ')' || c == ']'; });
  const std::size_t mark = heading.find_last_of("_ ([/");
  const std::optional<TimeUnit> unit = find_time_unit(heading.substr(mark + 1));
  // A column called just `day` or `hour` is more often a part of a date.
  return unit && (mark != std::string::npos || unit->microseconds <= 1e6) ? unit : std::nullopt;
}

}  // namespace

LogTimes::LogTimes(const TimeFormat& format, const std::vector<LogColumn>& columns, const RowPlaces& places,
                   std::vector<std::string>& warnings)
    : format_(format), one_column_(columns.size() == 1), places_(places), warnings_(warnings) {
  if (!format_.unit && one_column_) format_.unit = unit_in_heading(columns[0].name);
  given_unit_ = format_.unit;
  for (std::size_t order = 0; order < kDateOrderCount; ++order)
    possible_orders_.at(order) = format.date_order.value_or(order) == order;
}

void LogTimes::refuse_row(const LogRow& row, const std::string& problem) const {
  refuse("{}: the time {} {}", places_.of_line(row.line), shown(row.time), problem);
}

void LogTimes::set_form(Form form, const LogRow& row) {
  constexpr std::array kNames{"", "number", "date", "duration", "time of day"};
  // A stopwatch looks like a time of day until it passes 24 hours.
  const auto is_clock = [](Form which) { return which == Form::duration || which == Form::time_of_day; };
  if (source_.form != Form::none && source_.form != form && !(is_clock(form) && is_clock(source_.form))) {
    refuse_row(row, fmt::format("is a {} where an earlier one is a {}; use one form in a file",
                                kNames.at(static_cast<std::size_t>(form)),
                                kNames.at(static_cast<std::size_t>(source_.form))));
  }
  if (source_.form != Form::duration) source_.form = form;
}

bool LogTimes::add(const LogRow& row, NumberReader& numbers) {
  if (source_.form == Form::none && !format_.unit && one_column_)
    format_.unit = unit_in_heading(std::string(row.time_heading));
  if (row.time_value) return add_time_value(*row.time_value, row);
  if (!format_.pattern.empty()) return add_patterned(row);
  const bool may_be_number = one_column_ && !contains(row.time, ":");
  if (const std::optional<double> number = may_be_number ? numbers.read(row.time) : std::nullopt)
    return add_number(*number, row);
  if (const std::optional<Moment> moment = parse_moment(row.time)) return add_date(*moment, row);
  // Among dates or numbers, what is left is a damaged one of them.
  if (source_.form == Form::date) return false;
  if (const std::optional<std::int64_t> clock = parse_time_of_day(row.time))
    return source_.form != Form::number && add_value(Form::time_of_day, static_cast<double>(*clock), row);
  const std::optional<double> duration = parse_duration(row.time);
  return duration && source_.form != Form::number && add_value(Form::duration, *duration, row);
}

bool LogTimes::add_patterned(const LogRow& row) {
  const std::optional<PatternedTime> time = parse_by_pattern(row.time, format_.pattern);
  if (!time) return false;
  if (time->has_date) return add_date(time->moment, row);
  return add_value(Form::time_of_day, static_cast<double>(time->moment.readings[0].value_or(0)), row);
}

bool LogTimes::add_time_value(const TimeValue& value, const LogRow& row) {
  constexpr std::int64_t kFarthest = 4'000'000'000'000'000'000;
  const std::int64_t time = value.microseconds;
  if (time > kFarthest || time < -kFarthest) return false;
  if (value.kind == TimeValue::Kind::duration)
    return add_value(Form::duration, static_cast<double>(time), row);
  if (value.kind != TimeValue::Kind::number)
    return add_date({{time, time, time}, value.kind == TimeValue::Kind::date_with_zone}, row);
  // The digits of a number such as 20240314090007 are a date, and a pattern is for digits too.
  if (source_.form != Form::none && !source_.compact_dates && format_.pattern.empty())
    return add_value(Form::number, value.number, row);
  LogRow spelt = row;
  spelt.time = value.number == std::floor(value.number) ? fmt::format("{:.0f}", value.number)
                                                        : fmt::to_string(value.number);
  return format_.pattern.empty() ? add_number(value.number, spelt) : add_patterned(spelt);
}

bool LogTimes::add_value(Form form, double value, const LogRow& row) {
  if (!std::isfinite(value)) return false;
  set_form(form, row);
  source_.values.push_back(value);
  return true;
}

bool LogTimes::add_number(double number, const LogRow& row) {
  if (number >= kFirstEpochSecond && row.time.find("E+") < 8)
    refuse_row(row, "has lost its last digits to a spreadsheet; export the column in full");
  // As a time since 1970, twelve digits or more that spell a recent date would be centuries or decades off.
  if (source_.form == Form::none && !format_.unit && number >= 1e11)
    source_.compact_dates = parse_compact_date(row.time).has_value();
  if (!source_.compact_dates) {
    // Go prints a duration of nothing as a bare 0 now and then.
    return add_value(number == 0 && source_.form == Form::duration ? Form::duration : Form::number, number,
                     row);
  }
  const std::optional<std::int64_t> date = parse_compact_date(row.time);
  return date && add_date({{date, date, date}}, row);
}

bool LogTimes::add_date(const Moment& moment, const LogRow& row) {
  set_form(Form::date, row);
  OpenDate date{times_.size(), {}};
  std::optional<std::int64_t> first;
  bool open = false;
  for (std::size_t order = 0; order < kDateOrderCount; ++order) {
    const std::optional<std::int64_t>& reading = moment.readings.at(order);
    possible_orders_.at(order) = possible_orders_.at(order) && reading;
    if (!possible_orders_.at(order)) continue;
    date.readings.at(order) = *reading;
    open = open || (first && first != reading);
    first = first.value_or(*reading);
  }
  if (!first) {
    refuse_row(row,
               "has its day and month the other way round from activity.date_order or from earlier rows; use "
               "one order");
  }
  if (open && open_dates_.empty()) first_open_date_ = places_.of_line(row.line) + ": " + shown(row.time);
  if (open) open_dates_.push_back(date);
  (moment.has_zone ? source_.with_zone : source_.without_zone) = true;
  source_.without_year = source_.without_year || !moment.has_year;
  zones_.add(moment, *first, times_.size());
  times_.push_back(*first);
  return true;
}

/// Short numbers such as 20240314 may be a count, so they are dates only if every one of them is a date.
bool LogTimes::read_numbers_as_dates() {
  const std::vector<double>& numbers = source_.values;
  if (format_.unit || format_.wrap) return false;
  const std::size_t before = times_.size();
  for (const double number : numbers) {
    const bool whole = number == std::floor(number) && number > 0 && number < 1e10;
    const std::optional<std::int64_t> date =
        whole ? parse_compact_date(fmt::format("{:.0f}", number)) : std::nullopt;
    if (!date) break;
    times_.push_back(*date);
  }
  if (times_.size() == before + numbers.size()) return true;
  times_.resize(before);
  return false;
}

/// A spreadsheet keeps a date as the days since 30 December 1899, to the millisecond. A count of seconds
/// would have to start ten hours in and end within half an hour to look the same.
bool LogTimes::read_numbers_as_serial_dates(const std::string& name) {
  constexpr double kDayOf1970 = 25'569;
  constexpr double kDayOf2000 = 36'526;
  constexpr double kDayOf2060 = 58'441;
  constexpr double kMostDays = 5 * 366;
  constexpr double kDay = 8.64e10;
  const std::vector<double>& days = source_.values;
  const auto [least, most] = std::ranges::minmax(days);
  const bool has_times = std::ranges::any_of(days, [](double day) { return day != std::floor(day); });
  if (format_.wrap || (format_.unit ? format_.unit->microseconds != kDay : !has_times) ||
      least < kDayOf2000 || most > kDayOf2060 || most - least > kMostDays)
    return false;
  for (const double day : days) times_.push_back(1000 * std::llround((day - kDayOf1970) * (kDay / 1000)));
  if (format_.unit) return true;
  warnings_.push_back(fmt::format(
      "{}: times such as {} are taken as a spreadsheet's dates, in days; set activity.time_unit to \"d\" to "
      "say so, or to \"s\" if they are seconds",
      name, days[0]));
  return true;
}

/// `scale` is the size of the user's unit in `values`.
void LogTimes::unwrap_counter(double scale) {
  std::vector<double>& values = source_.values;
  if (format_.wrap) {
    if (*format_.wrap > 0) unwrap(values, *format_.wrap * scale);
    return;
  }
  if (source_.form != Form::number) return;
  // Other periods are met by chance too often, in a log that is sorted by device, to act on them unasked.
  constexpr double kGatewayCounter = 0x1p32;
  for (const double period :
       {kGatewayCounter, 0x1p31, 0x1p24, 0x1p16, kGatewayCounter / 1e3, kGatewayCounter / 1e6}) {
    const std::optional<std::size_t> row = find_wrap(values, period);
    if (!row || std::max(std::abs(values[*row]), std::abs(values[*row - 1])) > period) continue;
    warnings_.push_back(
        fmt::format("{}: the time jumps from {} to {}, as a counter that wraps at {} does, and is {}; set "
                    "activity.time_wrap to {} if it wraps, or to 0 if not",
                    places_.of_packet(source_.first_packet + *row), values[*row - 1], values[*row], period,
                    period == kGatewayCounter ? "read as one" : "read as it stands", period));
    if (period == kGatewayCounter) unwrap(values, period);
    return;
  }
}

void LogTimes::unwrap_midnights() {
  constexpr double kDay = 8.64e10;
  std::vector<double>& values = source_.values;
  const auto jump =
      std::ranges::adjacent_find(values, [](double a, double b) { return std::abs(a - b) > kDay / 2; });
  if (jump == values.end()) return;
  const std::optional<std::size_t> midnight = find_wrap(values, kDay);
  if (midnight) unwrap(values, kDay);
  warnings_.push_back(fmt::format(
      "{}: the time of day jumps by over 12 hours, and {}; add the date to activity.time_column, or set "
      "activity.time_wrap to 86400 if it wraps at midnight, or to 0 if not",
      places_.of_packet(source_.first_packet +
                        midnight.value_or(static_cast<std::size_t>(jump - values.begin()) + 1)),
      midnight ? "is taken to pass midnight" : "all rows are taken as of one day"));
}

TimeUnit LogTimes::infer_unit(const std::string& name) {
  const std::vector<double>& values = source_.values;
  const auto [least, most] = std::ranges::minmax_element(values);
  if (*most < kFirstEpochSecond) {
    warnings_.push_back(name +
                        ": times count from the start and are taken as seconds; set activity.time_unit to "
                        "\"s\", \"ms\" or \"d\" to say");
    return kTimeUnits[0];
  }
  const auto place_of = [&](auto value) {
    return places_.of_packet(source_.first_packet + static_cast<std::size_t>(value - values.begin()));
  };
  for (const TimeUnit& unit : std::span(kTimeUnits).first(4)) {
    const double per_second = 1e6 / unit.microseconds;
    if (*most >= kLastEpochSecond * per_second) continue;
    if (*least < kFirstEpochSecond * per_second) break;
    const double first_year = 1970 + *least / per_second / kSecondsPerYear;
    const double last_year = 1970 + *most / per_second / kSecondsPerYear;
    if (first_year < 2000 || last_year > 2060 || last_year - first_year > 5) {
      warnings_.push_back(
          fmt::format("{}: read as {} since 1970, the times run from the year {:.0f} to {:.0f}; if they are "
                      "a counter, set activity.time_unit to its unit, such as \"us\"",
                      place_of(least), unit.symbol, std::floor(first_year), std::floor(last_year)));
    }
    return unit;
  }
  refuse(
      "{}: times run from {} here to {} at {}, which fits no one unit since 1970; set activity.time_unit to "
      "\"s\", \"ms\" or \"us\", or remove the stray rows",
      place_of(least), *least, *most, place_of(most));
}

/// Turns the source's values into times. Returns whether they count from 1970.
bool LogTimes::settle_values(const std::string& name) {
  const bool numbers = source_.form == Form::number;
  source_.form == Form::time_of_day && !format_.wrap ? unwrap_midnights() : unwrap_counter(numbers ? 1 : 1e6);
  const TimeUnit unit = !numbers ? kTimeUnits[2] : format_.unit ? *format_.unit : infer_unit(name);
  const auto [least, most] = std::ranges::minmax(source_.values);
  if (std::max(-least, most) * unit.microseconds > 4e18) {
    refuse("{}: times reach {}, too far to be in {}; check activity.time_unit", name, std::max(-least, most),
           unit.symbol);
  }
  for (const double value : source_.values) times_.push_back(std::llround(value * unit.microseconds));
  const bool since_1970 = least * unit.microseconds >= kFirstEpochSecond * 1e6;
  description_ = numbers ? fmt::format("{} since {}", unit.symbol, since_1970 ? "1970" : "the start")
                 : source_.form == Form::duration ? "durations"
                                                  : "times of day";
  return since_1970;
}

void LogTimes::end_source(const std::string& name) {
  if (source_.form == Form::none) return;
  bool since_1970 = !source_.without_year;
  if (source_.form == Form::date ||
      (source_.form == Form::number && (read_numbers_as_dates() || read_numbers_as_serial_dates(name)))) {
    description_ = source_.with_zone ? "dates" : "dates without a zone";
  } else {
    since_1970 = settle_values(name);
  }
  if (source_.with_zone && source_.without_zone)
    warnings_.push_back(name + ": some times have a zone and some have none; those are taken as UTC");
  if (since_1970_.value_or(since_1970) != since_1970) {
    refuse(
        "{}: its times and the earlier logs' do not count from the same moment; use dates, or times since "
        "1970, in all",
        name);
  }
  since_1970_ = since_1970;
  format_.unit = given_unit_;
  source_ = {.first_packet = times_.size()};
}

/// The order does not matter if the readings that are left only move every time alike, as on a single day.
void LogTimes::settle_date_order() {
  const auto chosen =
      static_cast<std::size_t>(std::ranges::find(possible_orders_, true) - possible_orders_.begin());
  std::vector<std::string> rivals{kDateOrders[chosen]};
  for (std::size_t order = chosen + 1; order < kDateOrderCount; ++order) {
    const auto shift = [&](const OpenDate& date) {
      return date.readings.at(order) - date.readings.at(chosen);
    };
    const std::int64_t common = open_dates_.size() == times_.size() ? shift(open_dates_.front()) : 0;
    const auto differs = [&](const OpenDate& date) { return shift(date) != common; };
    if (possible_orders_.at(order) && std::ranges::any_of(open_dates_, differs))
      rivals.push_back(kDateOrders[order]);
  }
  if (rivals.size() > 1) {
    refuse("{} is ambiguous: its fields could come in more than one order; set activity.date_order to \"{}\"",
           first_open_date_, fmt::join(rivals, "\" or \""));
  }
  for (const OpenDate& date : open_dates_) times_[date.packet] = date.readings.at(chosen);
}

std::vector<std::int64_t> LogTimes::finish() {
  if (!open_dates_.empty()) settle_date_order();
  zones_.settle(times_, places_, warnings_);
  return std::move(times_);
}

}  // namespace gfra::core
