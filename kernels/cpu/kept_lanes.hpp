// The shuffles that move the kept lanes of an eight-lane vector to its front.
#pragma once

#include <array>
#include <cstdint>

namespace gfra::core::cpu {

/// By the bits of a mask: the lanes that it keeps, in order from the lowest bits up, four bits to each. So
/// the table takes little of the cache.
inline constexpr auto kKeptLanes = [] {
  std::array<std::uint32_t, 256> table{};
  for (std::uint32_t mask = 0; mask < table.size(); ++mask) {
    for (std::uint32_t lane = 8; lane-- != 0;) {
      if (((mask >> lane) & 1) != 0) table[mask] = (table[mask] << 4) + lane;
    }
  }
  return table;
}();

}  // namespace gfra::core::cpu
