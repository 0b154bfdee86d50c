// The received levels of a log, by device.
#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include "host/formats/numbers.hpp"
#include "host/logs/log_rows.hpp"
#include "host/logs/row_places.hpp"

namespace gfra::core {

/// Levels are counted by the hundredth of a decibel, so that a mean does not depend on the order of the rows.
class LogLevels {
 public:
  /// In hundredths of a dBm.
  using Level = std::int16_t;
  static constexpr Level kNoLevel = std::numeric_limits<Level>::min();
  /// Servers write 0 dBm where they have no reading.
  static constexpr Level kZeroForUnknown = kNoLevel + 1;

  /// The strongest of a row's levels, or kNoLevel if none can be read.
  static Level strongest_in(const LogRow& row, NumberReader& numbers);

  void add(std::uint32_t device, std::size_t packet, Level level);

  /// In milliwatts; zero if the device has none.
  [[nodiscard]] double mean(std::uint32_t device) const;

  /// Warns of levels that are almost surely wrong. A mean of powers follows the highest, so one wild reading
  /// sets a device's gain.
  void check(const RowPlaces& places, const std::vector<std::string>& ids,
             std::vector<std::string>& warnings) const;

 private:
  using Counts = std::map<int, std::uint64_t>;

  struct Device {
    Counts counts;
    std::size_t strongest_packet = 0;
  };

  std::vector<Device> devices_;
};

}  // namespace gfra::core
