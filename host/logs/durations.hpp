// Lengths of time that carry their own unit, as simulators print the time since their start.
#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace gfra::core {

struct TimeUnit {
  const char* symbol;
  double microseconds;
};

/// The first four are those that a time since 1970 may be in.
inline constexpr std::array<TimeUnit, 7> kTimeUnits{
    {{"s", 1e6}, {"ms", 1e3}, {"us", 1}, {"ns", 1e-3}, {"min", 6e7}, {"h", 3.6e9}, {"d", 8.64e10}}};

/// From a symbol or a word, such as "ms" or "minutes", in any letter case.
std::optional<TimeUnit> find_time_unit(std::string_view word);

/// In microseconds: +7.0s, 120 ms, 1h2m3s, PT7S, "0 days 00:00:07" or 25:00:07. Nothing for a bare number.
std::optional<double> parse_duration(std::string_view text);

}  // namespace gfra::core
