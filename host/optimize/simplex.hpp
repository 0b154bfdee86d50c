// The Euclidean projection on the probability simplex.
#pragma once

#include <algorithm>
#include <limits>
#include <span>

namespace gfra::core {

/// Michelot's method: shift by the mean excess of the entries still above the shift, until none drops out.
inline void project_on_simplex(std::span<double> row) {
  double shift = -std::numeric_limits<double>::infinity();
  for (std::size_t before = row.size() + 1;;) {
    double sum = 0;
    std::size_t kept = 0;
    for (const double entry : row) {
      sum += entry > shift ? entry : 0;
      kept += entry > shift ? 1 : 0;
    }
    if (kept >= before || kept == 0) break;
    before = kept;
    shift = (sum - 1) / static_cast<double>(kept);
  }
  for (double& entry : row) entry = std::clamp(entry - shift, 0.0, 1.0);
}

}  // namespace gfra::core
