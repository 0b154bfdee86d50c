#include "host/logs/time_pattern.hpp"

#include <fmt/format.h>

#include <chrono>
#include <clocale>
#include <ctime>

#include "host/logs/text_scanner.hpp"
#include "host/logs/time_zones.hpp"

namespace gfra::core {
namespace {

/// How much of the text fits the pattern, if its start does.
std::optional<std::size_t> match_pattern(const std::string& text, const std::string& pattern,
                                         std::tm& fields) {
  static const locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
  const char* const end = strptime_l(text.c_str(), pattern.c_str(), &fields, plain);
  return end == nullptr ? std::nullopt : std::optional(static_cast<std::size_t>(end - text.c_str()));
}

/// Where the first of these conversions is in the pattern, or npos.
std::size_t find_conversion(std::string_view pattern, std::string_view letters) {
  for (std::size_t at = pattern.find('%'); at < pattern.size() - 1; at = pattern.find('%', at + 2)) {
    if (contains(letters, pattern.substr(at + 1, 1))) return at;
  }
  return std::string_view::npos;
}

}  // namespace

std::optional<PatternedTime> parse_by_pattern(std::string text, std::string pattern) {
  namespace chrono = std::chrono;
  constexpr int kUnset = -1000;
  bool has_zone = find_conversion(pattern, "zs") != std::string::npos;
  // The C library does not know %f, and ignores %Z. So those are read here, and cut out of both texts.
  int microseconds = 0;
  std::string zone;
  for (std::size_t at = 0; (at = find_conversion(pattern, "fZ")) != std::string::npos; pattern.erase(at, 2)) {
    std::tm ignored{};
    const std::optional<std::size_t> start = match_pattern(text, pattern.substr(0, at), ignored);
    if (!start) return std::nullopt;
    TextScanner rest(std::string_view(text).substr(*start));
    if (pattern[at + 1] == 'f') {
      microseconds = rest.millionths();
    } else {
      zone = rest.skip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ/_");
    }
    text.erase(*start, text.size() - *start - rest.rest().size());
  }
  std::tm fields{};
  fields.tm_year = fields.tm_yday = kUnset;
  if (match_pattern(text, pattern, fields) != text.size()) return std::nullopt;

  const bool has_year = fields.tm_year != kUnset;
  const bool has_date = has_year || fields.tm_mday != 0 || fields.tm_yday != kUnset;
  const chrono::year year(has_year ? 1900 + fields.tm_year : has_date ? kNoYear : 1970);
  const auto date = year / (fields.tm_mon + 1) / std::max(fields.tm_mday, 1);
  if (!date.ok()) return std::nullopt;
  const bool ordinal = fields.tm_mday == 0 && find_conversion(pattern, "j") != std::string::npos;
  const chrono::seconds local = chrono::sys_days(date).time_since_epoch() +
                                chrono::days(ordinal ? fields.tm_yday : 0) +
                                chrono::seconds(3600 * fields.tm_hour + 60 * fields.tm_min + fields.tm_sec);
  const std::optional<chrono::seconds> offset =
      has_zone || zone.empty() ? chrono::seconds(fields.tm_gmtoff) : zone_offset(zone, local);
  if (!offset) return std::nullopt;
  if (has_zone) zone.clear();
  has_zone = has_zone || !zone.empty();
  const std::int64_t time = chrono::microseconds(local - *offset).count() + microseconds;
  return PatternedTime{{{time, time, time}, has_zone, has_year, zone}, has_date};
}

std::string why_not_time_pattern(const std::string& pattern) {
  constexpr std::string_view kExample = "write a strptime pattern, such as \"%d.%m.%Y %H:%M:%S.%f\"";
  if (!contains(pattern, "%")) return fmt::format("has no conversion; {}", kExample);
  for (std::size_t at = pattern.find('%'); at != std::string::npos; at = pattern.find('%', at + 2)) {
    const std::size_t letter = std::min(pattern.find_first_not_of("-_EO", at + 1), pattern.size());
    // ISO weeks (%G and %V) are parsed by the C library, and then ignored.
    if (letter == pattern.size() ||
        !contains("%aAbBcCdDefFhHIjklmMnprRsStTuUwWxXyYzZ", pattern.substr(letter, 1)))
      return fmt::format("{} is not known; {}", printable(pattern.substr(at, letter - at + 1)), kExample);
  }
  return {};
}

}  // namespace gfra::core
