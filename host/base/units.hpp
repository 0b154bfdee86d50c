// Decibels. A power in dBm becomes milliwatts.
#pragma once

#include <cmath>

namespace gfra::core {

inline double from_decibels(double decibels) { return std::pow(10.0, decibels / 10); }
inline double to_decibels(double ratio) { return 10 * std::log10(ratio); }

}  // namespace gfra::core
