// Enumeration with repetition. Cancelling ties the slots together, so it goes through whole frames.
#pragma once

#include "host/estimators/exact/exact.hpp"

namespace gfra::core {

/// The work of the next function, in the units of ExactReceiver::work.
double repetition_work(const Scenario& scenario, const Allocation& allocation, std::span<const u32> devices,
                       std::span<const double> chances);

/// Adds `weight` times each device's fate, when `devices` are active independently with these `chances`.
void add_repeated_fates(const Scenario& scenario, const Allocation& allocation, double weight,
                        std::span<const u32> devices, std::span<const double> chances,
                        std::span<Fate> by_device, const Monitor& monitor);

}  // namespace gfra::core
