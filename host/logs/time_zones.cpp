// The only file that sees the time zone database.

#include "host/logs/time_zones.hpp"

#include <date/tz.h>

#include <fstream>
#include <map>
#include <stdexcept>
#include <string>

#include "host/base/strings.hpp"
#include "host/logs/text_scanner.hpp"

namespace gfra::core {
namespace {

/// In minutes. Some stand for several zones: CST is also China's, and IST also Ireland's. The meaning here
/// is the commonest in logs. Another meaning changes no frame, unless the log has other zones too: see
/// ZoneWatch.
const std::map<std::string, int, std::less<>> kAbbreviations{
    {"z", 0},      {"ut", 0},     {"utc", 0},    {"gmt", 0},    {"wet", 0},     {"west", 60},   {"bst", 60},
    {"cet", 60},   {"cest", 120}, {"mez", 60},   {"mesz", 120}, {"met", 60},    {"mest", 120},  {"eet", 120},
    {"eest", 180}, {"msk", 180},  {"trt", 180},  {"wat", 60},   {"cat", 120},   {"sast", 120},  {"eat", 180},
    {"gst", 240},  {"pkt", 300},  {"ist", 330},  {"ict", 420},  {"wib", 420},   {"hkt", 480},   {"sgt", 480},
    {"myt", 480},  {"pht", 480},  {"awst", 480}, {"jst", 540},  {"kst", 540},   {"acst", 570},  {"acdt", 630},
    {"aest", 600}, {"aedt", 660}, {"nzst", 720}, {"nzdt", 780}, {"brt", -180},  {"art", -180},  {"nst", -210},
    {"ndt", -150}, {"ast", -240}, {"adt", -180}, {"est", -300}, {"edt", -240},  {"cst", -360},  {"cdt", -300},
    {"mst", -420}, {"mdt", -360}, {"pst", -480}, {"pdt", -420}, {"akst", -540}, {"akdt", -480}, {"hst", -600},
    {"idt", 180}};

/// A zone's file lists its changes of time up to some year, which in conda's files may be 1996. Its last line
/// is the rule from then on, and the date library does not read that. Empty if the file is not found.
const std::string& lasting_rule(const std::string& zone) {
  thread_local std::map<std::string, std::string> rules;
  const auto [entry, fresh] = rules.try_emplace(zone);
  for (const char* folder : {GFRA_ZONE_FOLDER "/", "/usr/share/zoneinfo/"}) {
    if (!fresh || !entry->second.empty()) break;
    std::ifstream file(folder + zone, std::ios::binary);
    for (std::string line; std::getline(file, line);) entry->second = line;
  }
  return entry->second;
}

std::chrono::seconds take_hours(TextScanner& rule) {
  const int sign = rule.skip("+-") == "-" ? -1 : 1;
  const int hours = rule.number(1, 3);
  return std::chrono::minutes(sign * (60 * hours + (rule.take(":") ? rule.number(2, 2) : 0)));
}

void skip_abbreviation(TextScanner& rule) {
  rule.advance(rule.rest().starts_with('<') ? rule.rest().find('>') + 1 : 0);
  rule.letters();
}

/// M3.5.0/3 is 03:00 on the last Sunday of March.
std::chrono::seconds take_change(TextScanner& rule, date::year year) {
  const auto field = [&] {
    rule.skip(",M.");
    return static_cast<unsigned>(rule.number(1, 2));
  };
  const date::year_month month = year / date::month(field());
  const unsigned week = field();
  const date::weekday weekday(field());
  const date::sys_days day =
      week == 5 ? date::sys_days(month / weekday[date::last]) : date::sys_days(month / weekday[week]);
  return day.time_since_epoch() + (rule.take("/") ? take_hours(rule) : std::chrono::hours(2));
}

/// By a POSIX rule such as CET-1CEST,M3.5.0,M10.5.0/3. Nothing if it has no summer time.
std::optional<std::chrono::seconds> offset_by_rule(std::string_view text, std::chrono::seconds local) {
  if (!contains(text, ",M")) return std::nullopt;
  TextScanner rule(text);
  skip_abbreviation(rule);
  const std::chrono::seconds winter = -take_hours(rule);
  skip_abbreviation(rule);
  const std::chrono::seconds summer =
      rule.rest().starts_with(',') ? winter + std::chrono::hours(1) : -take_hours(rule);
  const date::year year = date::year_month_day(date::floor<date::days>(date::sys_seconds(local))).year();
  const std::chrono::seconds start = take_change(rule, year);
  const std::chrono::seconds end = take_change(rule, year);
  const bool in_summer = start < end ? local >= start && local < end : local >= start || local < end;
  return in_summer ? summer : winter;
}

}  // namespace

std::optional<std::chrono::seconds> zone_offset(std::string_view name, std::chrono::seconds local) {
  if (const auto found = kAbbreviations.find(lower_case(name)); found != kAbbreviations.end())
    return std::chrono::minutes(found->second);
  if (!contains(name, "/")) return std::nullopt;
  try {
    // In the hour that autumn repeats, this is the first of the two readings.
    const date::local_seconds time(local);
    const date::sys_info listed = date::locate_zone(std::string(name))->get_info(time).first;
    if (listed.end < date::sys_days(date::year::max() / 1 / 1)) return listed.offset;
    return offset_by_rule(lasting_rule(std::string(name)), local).value_or(listed.offset);
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

}  // namespace gfra::core
