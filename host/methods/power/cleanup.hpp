// Spending less power.
#pragma once

#include "host/methods/method.hpp"

namespace gfra::core {

/// Whether `cleanup` applies: only then can it work out just what power each packet needs.
inline bool can_clean_up(const Scenario& scenario, const Allocation& allocation) {
  return scenario.is_ideal() && !allocation.repeats() && allocation.offsets.empty();
}

/// Algorithm 2: lowers powers as far as it can without losing a packet. Refuses a scenario that is not ideal.
/// If asked to stop, it leaves the stronger devices as they were, which loses nothing either.
MethodResult cleanup(const Scenario& scenario, Allocation allocation, Monitor& monitor);

/// The least power that it can find for `context.start`'s slots, at a loss of at most each of `tolerances`
/// (in rising order) in normalised throughput. Works on any channel and receiver that has powers.
std::vector<MethodResult> trade_throughput_for_power(const MethodContext& context,
                                                     std::span<const double> tolerances);

}  // namespace gfra::core
