// Packets that a server has delivered more than once, told by their sequence numbers.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace gfra::core {

/// Whether a column's name, or the end of a path, is one that servers give a sequence number.
bool is_counter_name(std::string_view name);

/// The same for every spelling of a sequence number, and kNoCounter if there is none.
std::uint64_t counter_key(std::string_view text);
inline constexpr std::uint64_t kNoCounter = 0;

struct Repeat {
  std::uint32_t packet;
  std::uint32_t original;
};

struct Repeats {
  std::vector<Repeat> repeats;
  std::vector<std::uint32_t>
      restarts;  ///< The packets that would have been repeats, had their counters not started again.
  std::vector<std::uint32_t> late;  ///< The repeats that came over a minute after their originals.
};

/// A packet repeats the earliest that has its device and its number, if it comes within an hour of that one
/// and the counter has not started again in between. Only the packets that `counters` covers are looked at.
/// Times are in microseconds.
Repeats find_repeats(std::span<const std::uint64_t> counters, std::span<const std::uint32_t> devices,
                     std::span<const std::int64_t> times);

}  // namespace gfra::core
