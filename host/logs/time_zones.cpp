// The only file that sees the time zone database.

#include "host/logs/time_zones.hpp"

#include <date/tz.h>

#include <map>
#include <stdexcept>
#include <string>

#include "host/base/strings.hpp"

namespace gfra::core {
namespace {

/// In minutes. Some stand for several zones: CST is also China's, and IST also Ireland's. The meaning here
/// is the commonest in logs. Another meaning moves all of a log's times alike, which changes no frame.
const std::map<std::string, int, std::less<>> kAbbreviations{
    {"z", 0},       {"ut", 0},     {"utc", 0},    {"gmt", 0},    {"wet", 0},    {"west", 60},
    {"bst", 60},    {"cet", 60},   {"cest", 120}, {"mez", 60},   {"mesz", 120}, {"met", 60},
    {"mest", 120},  {"eet", 120},  {"eest", 180}, {"msk", 180},  {"trt", 180},  {"wat", 60},
    {"cat", 120},   {"sast", 120}, {"eat", 180},  {"gst", 240},  {"pkt", 300},  {"ist", 330},
    {"ict", 420},   {"wib", 420},  {"hkt", 480},  {"sgt", 480},  {"myt", 480},  {"pht", 480},
    {"awst", 480},  {"jst", 540},  {"kst", 540},  {"acst", 570}, {"acdt", 630}, {"aest", 600},
    {"aedt", 660},  {"nzst", 720}, {"nzdt", 780}, {"brt", -180}, {"art", -180}, {"nst", -210},
    {"ndt", -150},  {"ast", -240}, {"adt", -180}, {"est", -300}, {"edt", -240}, {"cst", -360},
    {"cdt", -300},  {"mst", -420}, {"mdt", -360}, {"pst", -480}, {"pdt", -420}, {"akst", -540},
    {"akdt", -480}, {"hst", -600}};

}  // namespace

std::optional<std::chrono::seconds> zone_offset(std::string_view name, std::chrono::seconds local) {
  if (const auto found = kAbbreviations.find(lower_case(name)); found != kAbbreviations.end())
    return std::chrono::minutes(found->second);
  if (!contains(name, "/")) return std::nullopt;
  try {
    // In the hour that autumn repeats, this is the first of the two readings.
    return date::locate_zone(std::string(name))->get_info(date::local_seconds(local)).first.offset;
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
}

}  // namespace gfra::core
