#include "host/logs/log_frames.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"

namespace gfra::core {
namespace {

std::string length_text(std::int64_t microseconds) {
  const double seconds = static_cast<double>(microseconds) / 1e6;
  if (seconds >= 2 * 365.25 * 86400) return fmt::format("{:.0f} years", seconds / (365.25 * 86400));
  return seconds >= 2 * 86400 ? fmt::format("{:.0f} days", seconds / 86400) : fmt::format("{:g} s", seconds);
}

/// A clock that was never set stamps a few rows with 1970 or 1980, and the empty frames in between then
/// dilute every probability. Such rows show as most of the others lying in a small part of the span.
/// The times count from the earliest. Returns a description, or nothing.
std::string find_strays(std::span<const std::int64_t> times, std::int64_t span, const RowPlaces& places) {
  constexpr std::size_t kBins = 100;
  constexpr std::size_t kEmptyBinsBetweenGroups = 10;
  constexpr std::size_t kWidestGroup = 15;
  const auto bin_of = [&](std::int64_t time) {
    return static_cast<std::size_t>(time / (span / std::int64_t{kBins} + 1));
  };
  std::array<std::size_t, kBins> counts{};
  for (const std::int64_t time : times) ++counts.at(bin_of(time));
  // The group of times around the fullest bin.
  auto first = static_cast<std::size_t>(std::ranges::max_element(counts) - counts.begin());
  std::size_t last = first;
  for (std::size_t above = first; above > 0 && first - above < kEmptyBinsBetweenGroups; --above)
    first = counts.at(above - 1) > 0 ? above - 1 : first;
  for (std::size_t bin = last + 1; bin < kBins && bin - last <= kEmptyBinsBetweenGroups; ++bin)
    last = counts.at(bin) > 0 ? bin : last;
  const auto is_stray = [&](std::int64_t time) { return bin_of(time) < first || bin_of(time) > last; };
  const auto strays = static_cast<std::size_t>(std::ranges::count_if(times, is_stray));
  if (strays == 0 || last - first >= kWidestGroup || times.size() - strays < std::max<std::size_t>(strays, 3))
    return {};
  return fmt::format(
      "{}: {} far from all the others, and stretch{} the log to {}",
      places.of_packet(static_cast<std::size_t>(std::ranges::find_if(times, is_stray) - times.begin())),
      strays == 1 ? "this time lies" : fmt::format("this time and {} more lie", strays - 1),
      strays == 1 ? "es" : "", length_text(span));
}

/// If all times are multiples of a step that is longer than a frame, packets pile up in some frames and
/// the rest stay empty.
void check_resolution(std::span<const std::int64_t> times, std::int64_t frame, const RowPlaces& places,
                      std::vector<std::string>& warnings) {
  constexpr std::size_t kFewestToTell = 5;
  std::int64_t step = 0;
  for (const std::int64_t time : times) {
    step = std::gcd(step, time);
    if (step != 0 && step <= frame) return;
  }
  if (step == 0 || times.size() < kFewestToTell) return;
  warnings.push_back(
      fmt::format("{}: the times come in steps of {}, which is longer than a frame, so packets pile up in "
                  "some frames and leave the rest empty; raise activity.frame_seconds to {:g}, or give finer "
                  "times in activity.time_column",
                  places.of_packet(0), length_text(step), static_cast<double>(step) / 1e6));
}

/// A counting sort by frame.
FrameList group_by_frame(std::span<const std::int64_t> frame_of, std::span<const u32> devices, u64 frames) {
  FrameList list{std::vector<u32>(frames + 1), std::vector<u32>(devices.size())};
  for (const std::int64_t frame : frame_of) ++list.offsets[static_cast<std::size_t>(frame)];
  std::partial_sum(list.offsets.begin(), list.offsets.end(), list.offsets.begin());
  for (std::size_t row = 0; row < frame_of.size(); ++row)
    list.devices[--list.offsets[static_cast<std::size_t>(frame_of[row])]] = devices[row];
  u32 kept = 0;
  for (std::size_t frame = 0; frame < frames; ++frame) {
    const std::span<u32> packets(list.devices.data() + list.offsets[frame],
                                 list.offsets[frame + 1] - list.offsets[frame]);
    std::ranges::sort(packets);
    list.offsets[frame] = kept;
    for (const u32 device : std::span(packets.begin(), std::unique(packets.begin(), packets.end())))
      list.devices[kept++] = device;
  }
  list.offsets.back() = kept;
  list.devices.resize(kept);
  return list;
}

}  // namespace

FrameList cut_into_frames(std::vector<std::int64_t> times, std::span<const u32> devices, double frame_seconds,
                          const RowPlaces& places, std::vector<std::string>& warnings) {
  constexpr u64 kFewestFramesToDilute = 100;
  const auto [first, last] = std::ranges::minmax(times);
  for (std::int64_t& time : times) time -= first;
  const std::int64_t length = std::llround(frame_seconds * 1e6);
  const auto frames = static_cast<u64>((last - first) / length) + 1;
  const std::string strays = frames < kFewestFramesToDilute ? "" : find_strays(times, last - first, places);
  const u64 most_frames = strays.empty() ? limits::kLoggedFrames : limits::kListedFrames;
  if (frames > most_frames) {
    refuse("{}, which at frame_seconds = {} is {} frames, over the limit of {}; {}",
           strays.empty()
               ? fmt::format("{}: the log spans {}", places.of_packet(0), length_text(last - first))
               : strays,
           frame_seconds, frames, most_frames,
           strays.empty() ? "use longer frames, or check activity.time_unit" : "remove or correct such rows");
  }
  if (!strays.empty())
    warnings.push_back(strays + ", so that nearly every frame is empty; remove or correct such rows");
  check_resolution(times, length, places, warnings);
  for (std::int64_t& time : times) time /= length;
  return group_by_frame(times, devices, frames);
}

}  // namespace gfra::core
