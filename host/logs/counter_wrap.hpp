// Clocks that start again: a gateway's 32-bit count of microseconds every 72 minutes, a time of day at
// midnight. The rows' order in the file is the only evidence of how many times they have.
#pragma once

#include <optional>
#include <span>

namespace gfra::core {

/// The first row at which the times look to have wrapped at `period`, if they do look so: they run one way
/// in small steps, but for jumps of nearly the whole period.
std::optional<std::size_t> find_wrap(std::span<const double> times, double period);

/// Adds whole periods so that the times run on. The rows may be oldest or newest first, and a little out of
/// order.
void unwrap(std::span<double> times, double period);

}  // namespace gfra::core
