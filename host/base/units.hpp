// Decibels. A power in dBm becomes milliwatts.
#pragma once

#include <cmath>

namespace gfra::core {

inline double from_decibels(double decibels) { return std::pow(10.0, decibels / 10); }
inline double to_decibels(double ratio) { return 10 * std::log10(ratio); }

/// For a user to read: -12, and not -12.000000000000007.
inline double to_tidy_decibels(double linear) { return std::round(to_decibels(linear) * 1e11) / 1e11 + 0.0; }

}  // namespace gfra::core
