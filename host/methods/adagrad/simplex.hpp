// The Euclidean projection on the probability simplex.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

namespace gfra::core {

/// In four strands, so that each addition does not wait for the last.
inline double sum_of(std::span<const double> terms) {
  std::array<double, 4> strands{};
  for (; terms.size() >= 4; terms = terms.subspan(4)) {
    for (std::size_t i = 0; i < 4; ++i) strands[i] += terms[i];
  }
  for (const double term : terms) strands[0] += term;
  return (strands[0] + strands[1]) + (strands[2] + strands[3]);
}

/// Michelot's method: shift by the mean excess of the entries still above the shift, until none drops out.
/// Each pass keeps only those entries in `scratch`, so later passes are short.
inline void project_on_simplex(std::span<double> row, std::vector<double>& scratch) {
  scratch.assign(row.begin(), row.end());
  double shift = 0;
  for (std::span<double> above = scratch;;) {
    shift = (sum_of(above) - 1) / static_cast<double>(above.size());
    std::size_t kept = 0;
    for (const double entry : above) {
      above[kept] = entry;
      kept += entry > shift ? 1 : 0;
    }
    if (kept == above.size() || kept == 0) break;
    above = above.first(kept);
  }
  for (double& entry : row) entry = std::min(std::max(entry - shift, 0.0), 1.0);
}

}  // namespace gfra::core
