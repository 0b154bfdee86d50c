// Times that the user describes with a strptime pattern.
#pragma once

#include <optional>
#include <string>

#include "host/logs/dates.hpp"

namespace gfra::core {

struct PatternedTime {
  Moment moment;  ///< With no date, it counts from midnight.
  bool has_date;
};

/// Names are English, whatever the locale. As in Python, %f is a fraction of a second. Nothing unless the
/// whole text fits.
std::optional<PatternedTime> parse_by_pattern(std::string text, std::string pattern);

/// Empty if it is one.
std::string why_not_time_pattern(const std::string& pattern);

}  // namespace gfra::core
