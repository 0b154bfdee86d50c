// Where the name of a zone does not settle a time: an abbreviation with several meanings, and the hour that a
// place's clocks repeat in autumn.
#pragma once

#include <map>
#include <set>
#include <span>

#include "host/logs/dates.hpp"
#include "host/logs/row_places.hpp"

namespace gfra::core {

class ZoneWatch {
 public:
  /// For each date that is kept. `time` is how it was read, in microseconds.
  void add(const Moment& moment, std::int64_t time, std::size_t packet);

  /// Once all have been. It moves the times whose meaning the other zones show, and warns.
  void settle(std::span<std::int64_t> times, const RowPlaces& places,
              std::vector<std::string>& warnings) const;

 private:
  std::set<std::string> names_;
  std::map<std::string, std::vector<std::size_t>> with_several_meanings_;  ///< The packets, by name.
  std::optional<std::size_t> in_repeated_hour_;
};

}  // namespace gfra::core
