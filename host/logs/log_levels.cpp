#include "host/logs/log_levels.hpp"

#include <fmt/format.h>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/units.hpp"

namespace gfra::core {
namespace {

std::uint64_t total(const std::map<int, std::uint64_t>& counts) {
  std::uint64_t sum = 0;
  for (const auto& [hundredths, count] : counts) sum += count;
  return sum;
}

/// In dBm; the lower of two in the middle.
double median(const std::map<int, std::uint64_t>& counts) {
  const std::uint64_t all = total(counts);
  std::uint64_t below = 0;
  for (const auto& [hundredths, count] : counts) {
    below += count;
    if (2 * below >= all) return hundredths / 100.0;
  }
  return 0;
}

}  // namespace

LogLevels::Level LogLevels::strongest_in(const LogRow& row, NumberReader& numbers) {
  const auto in_hundredths = [](std::optional<double> level) {
    if (level == 0) return kZeroForUnknown;
    return level && std::abs(*level) <= 300 ? static_cast<Level>(std::lround(*level * 100)) : kNoLevel;
  };
  Level strongest = in_hundredths(row.level_value);
  for (std::string_view text : row.levels) {
    if (text.size() > 3 && lower_case(text.substr(text.size() - 3)) == "dbm")
      text = trimmed(text.substr(0, text.size() - 3));
    if (!text.empty()) strongest = std::max(strongest, in_hundredths(numbers.read(text)));
  }
  return strongest;
}

void LogLevels::add(std::uint32_t device, std::size_t packet, Level level) {
  if (device >= devices_.size()) devices_.resize(device + 1);
  Device& entry = devices_[device];
  if (entry.counts.empty() || level > entry.counts.rbegin()->first) entry.strongest_packet = packet;
  ++entry.counts[level];
}

double LogLevels::mean(std::uint32_t device) const {
  if (device >= devices_.size() || devices_[device].counts.empty()) return 0;
  double sum = 0;
  for (const auto& [hundredths, count] : devices_[device].counts)
    sum += from_decibels(hundredths / 100.0) * static_cast<double>(count);
  return sum / static_cast<double>(total(devices_[device].counts));
}

void LogLevels::check(const RowPlaces& places, const std::vector<std::string>& ids,
                      std::vector<std::string>& warnings) const {
  // Fading alone puts a mean 2 dB above the median, and by chance further if the rows are few. A device heard
  // once can only be set against the others.
  const auto most_lift = [](std::uint64_t rows) { return rows >= 20 ? 6.0 : rows >= 5 ? 10.0 : 15.0; };
  constexpr double kMostAboveOthers = 70;
  Counts all;
  for (const Device& device : devices_) {
    for (const auto& [hundredths, count] : device.counts) all[hundredths] += count;
  }
  const double usual = median(all);
  std::size_t affected = 0;
  double worst_lift = 0;
  std::string worst;
  for (std::uint32_t index = 0; index < devices_.size(); ++index) {
    const Device& device = devices_[index];
    if (device.counts.empty()) continue;
    const double highest = device.counts.rbegin()->first / 100.0;
    if (usual >= 0) {
      warnings.push_back(
          fmt::format("{}: levels such as {} dBm are too high for a received signal; if they are losses or "
                      "have lost their sign, negate them, or set activity.level_column to another column",
                      places.of_packet(device.strongest_packet), highest));
      return;
    }
    const bool alone = total(device.counts) == 1;
    const double typical = alone ? usual : median(device.counts);
    const double lift = to_decibels(mean(index)) - typical;
    if (lift < (alone ? kMostAboveOthers : most_lift(total(device.counts)))) continue;
    ++affected;
    if (lift <= worst_lift) continue;
    worst_lift = lift;
    worst = fmt::format(
        "{}: the level {} dBm is far above the usual {} dBm, and the mean level of {} is {:.0f} dB above "
        "that",
        places.of_packet(device.strongest_packet), highest, typical, shown(ids[index]), lift);
  }
  if (affected == 0) return;
  warnings.push_back(
      fmt::format("{}{}; if it is no real reading, empty that cell or remove its row, and if it is, give the "
                  "typical gains in channel.gains_db",
                  worst, affected == 1 ? "" : fmt::format(" ({} devices have such levels)", affected)));
}

}  // namespace gfra::core
