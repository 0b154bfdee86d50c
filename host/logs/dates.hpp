// Dates and times as logs and spreadsheets spell them.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace gfra::core {

/// Of a date such as 01/02/2024.
enum class DateOrder : std::uint8_t { unknown, day_first, month_first };

struct Moment {
  std::int64_t microseconds;  ///< Since 1970, taking a time without a zone as UTC.
  bool has_zone;
  DateOrder shows;  ///< The order that this date proves, as 25/02/2024 does.
  bool ambiguous;   ///< It has two readings and no order was given, so `microseconds` means nothing.
};

/// Reads ISO 8601, and dates with slashes, dots or month names, with a 12 or 24-hour clock.
/// The year has four digits. Nothing if the text is not such a date.
std::optional<Moment> parse_moment(std::string_view text, DateOrder order);

}  // namespace gfra::core
