// From a row of slot probabilities to the integers that a random word is compared with.
#pragma once

#include "kernels/model/random/stream.hpp"

namespace gfra::core {

/// Writes where each of `width` entries starts among the `words` that the device's word is uniform on.
GFRA_PORTABLE void set_slot_starts(u32* starts, const double* probabilities, std::size_t width, u32 words) {
  double total = 0;
  for (std::size_t entry = 0; entry < width; ++entry) total += probabilities[entry];
  const double scale = words / total;
  double before = 0;
  for (std::size_t entry = 0; entry < width; ++entry) {
    // Rounded up by hand: training does this for every entry, and on old processors ceil is a dozen
    // instructions.
    const auto whole = static_cast<u32>(before * scale);
    // Past the last entry that has any probability, `before` is `total` to the bit, so no word gets there.
    starts[entry] = before >= total ? kCertain : whole + (whole < before * scale ? 1 : 0);
    before += probabilities[entry];
  }
}

}  // namespace gfra::core
