// Dates and times as logs and spreadsheets spell them.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace gfra::core {

/// The ways to read a date such as 01/02/03, as `activity.date_order` names them.
inline const std::vector<std::string> kDateOrders{"day-first", "month-first", "year-first"};
inline constexpr std::size_t kDateOrderCount = 3;
inline constexpr int kNoYear = 2001;  ///< For a date that gives none.

struct Moment {
  /// By date order: microseconds since 1970, taking a time without a zone as UTC. Nothing under an order
  /// that makes it no date. Most spellings read the same under all three.
  std::array<std::optional<std::int64_t>, kDateOrderCount> readings;
  bool has_zone = false;
  /// A system log may give none. It is then read as in a year that is not a leap year.
  bool has_year = true;
  std::string zone = {};  ///< Its name, if the readings rest on that.
};

/// Reads ISO 8601 with its ordinal and week dates, and dates with slashes, dots, month names or the
/// marks of Chinese, Japanese and Korean, with a 12 or 24-hour clock and a zone by offset or by name. Nothing
/// if the text is no such date.
std::optional<Moment> parse_moment(std::string_view text);

/// Digits such as 20240314090007, if they are a date of recent times, and perhaps a time.
std::optional<std::int64_t> parse_compact_date(std::string_view text);

/// A time with no date, in microseconds since midnight.
std::optional<std::int64_t> parse_time_of_day(std::string_view text);

}  // namespace gfra::core
