// The Euclidean projection on the probability simplex: the nearest row that is not negative and sums to 1.
// `Array` is a pointer or a Strided.
#pragma once

#include "kernels/model/portable.hpp"

namespace gfra::core {

/// In four strands, so that each addition does not wait for the last.
template <class Array>
GFRA_PORTABLE double sum_of(Array terms, std::size_t count) {
  double strands[4] = {};
  std::size_t next = 0;
  for (; next + 4 <= count; next += 4) {
    GFRA_UNROLL
    for (std::size_t i = 0; i < 4; ++i) strands[i] += terms[next + i];
  }
  for (; next < count; ++next) strands[0] += terms[next];
  return (strands[0] + strands[1]) + (strands[2] + strands[3]);
}

/// The projection lowers every entry by one shift, and cuts it off at zero. Michelot's method finds that
/// shift: take the mean excess of the entries that are still above it, until none drops out. `above` starts
/// as the row, and each pass keeps only those entries in it, so later passes are short.
template <class Array>
GFRA_PORTABLE double simplex_shift(Array above, std::size_t count) {
  for (;;) {
    const double shift = (sum_of(above, count) - 1) / static_cast<double>(count);
    std::size_t kept = 0;
    for (std::size_t index = 0; index < count; ++index) {
      const double entry = above[index];
      above[kept] = entry;
      kept += entry > shift ? 1 : 0;
    }
    if (kept == count || kept == 0) return shift;
    count = kept;
  }
}

template <class Array>
GFRA_PORTABLE void project_on_simplex(double* row, std::size_t count, Array scratch) {
  for (std::size_t index = 0; index < count; ++index) scratch[index] = row[index];
  const double shift = simplex_shift(scratch, count);
  for (std::size_t index = 0; index < count; ++index) row[index] = clamp_to(row[index] - shift, 0.0, 1.0);
}

}  // namespace gfra::core
