#include "host/logs/zone_watch.hpp"

#include <fmt/format.h>

#include "host/base/strings.hpp"
#include "host/logs/time_zones.hpp"

namespace gfra::core {
namespace {

struct ZoneMeaning {
  std::string_view name;
  std::string_view other_season;  ///< Beside which it has this meaning.
  const char* place;
  int minutes_later;  ///< Than `zone_offset` reads it.
};

constexpr ZoneMeaning kZoneMeanings[] = {
    {"ist", "gmt", "Ireland", 270}, {"ist", "idt", "Israel", 210},   {"ist", "", "India", 0},
    {"cst", "cdt", "", 0},          {"cst", "", "North America", 0}, {"bst", "gmt", "", 0},
    {"bst", "", "Britain", 0},      {"ast", "adt", "", 0},           {"ast", "", "Atlantic Canada", 0},
    {"pst", "pdt", "", 0},          {"pst", "", "North America", 0}};

}  // namespace

void ZoneWatch::add(const Moment& moment, std::int64_t time, std::size_t packet) {
  using std::chrono::hours;
  if (moment.zone.empty()) return;
  if (!contains(moment.zone, "/")) {
    const std::string& name = *names_.insert(lower_case(moment.zone)).first;
    if (std::ranges::count(kZoneMeanings, name, &ZoneMeaning::name) != 0)
      with_several_meanings_[name].push_back(packet);
    return;
  }
  if (in_repeated_hour_) return;
  // Such a time is read as the first of its two. An hour later on the clock, the zone is then further behind.
  const std::chrono::seconds utc(time / 1'000'000);
  const auto before = zone_offset(moment.zone, utc - hours(24));
  if (before && zone_offset(moment.zone, utc + *before) == before &&
      zone_offset(moment.zone, utc + *before + hours(1)) < before)
    in_repeated_hour_ = packet;
}

void ZoneWatch::settle(std::span<std::int64_t> times, const RowPlaces& places,
                       std::vector<std::string>& warnings) const {
  if (in_repeated_hour_)
    warnings.push_back(fmt::format(
        "{}: this time is in the hour that its zone repeats when summer time ends, and all such are read as "
        "the first of the two, which crowds that hour; export the times in UTC, or with their offsets",
        places.of_packet(*in_repeated_hour_)));
  for (const auto& [name, packets] : with_several_meanings_) {
    if (packets.size() == times.size()) continue;  // Any meaning moves all the times alike.
    const ZoneMeaning& meaning =
        *std::ranges::find_if(kZoneMeanings, [&, &its_name = name](const ZoneMeaning& each) {
          return each.name == its_name &&
                 (each.other_season.empty() || names_.contains(std::string(each.other_season)));
        });
    for (const std::size_t packet : packets)
      times[packet] += std::int64_t{60'000'000} * meaning.minutes_later;
    std::string capitals = name;
    for (char& letter : capitals) letter = static_cast<char>(letter - 'a' + 'A');
    if (*meaning.place != 0)
      warnings.push_back(fmt::format(
          "{}: {} stands for several zones, and is read as that of {}; if it is another, give its offset "
          "in place of its name",
          places.of_packet(packets[0]), capitals, meaning.place));
  }
}

}  // namespace gfra::core
