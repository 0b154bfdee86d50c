// The shuffles that move the kept lanes of an eight-lane vector to its front.
#pragma once

#include <array>
#include <cstdint>

namespace gfra::core::cpu {

/// By the bits of a mask: the lanes that it keeps, in order.
alignas(32) inline constexpr auto kKeptLanes = [] {
  std::array<std::array<std::int32_t, 8>, 256> table{};
  for (std::size_t mask = 0; mask < table.size(); ++mask) {
    std::size_t kept = 0;
    for (std::int32_t lane = 0; lane < 8; ++lane) {
      if (((mask >> lane) & 1) != 0) table[mask][kept++] = lane;
    }
  }
  return table;
}();

}  // namespace gfra::core::cpu
