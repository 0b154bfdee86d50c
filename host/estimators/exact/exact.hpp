// Throughput by enumerating the subsets of each slot, in double precision.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "host/base/monitor.hpp"
#include "host/receiver/receiver.hpp"
#include "host/scenario/allocation.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

/// What an enumeration would take.
struct ExactCost {
  double subsets = 0;
  std::string why_not_applicable;  ///< Why it cannot be done; empty if it can.
};

ExactCost exact_cost(const Scenario& scenario, const Allocation& allocation);

/// By device: its expected packets decoded and lost in a frame; smoothed if there is a `sharpness`.
/// There must be no reason against it. Throws Interrupted if asked to stop.
std::vector<Fate> exact_fates(const Scenario& scenario, const Allocation& allocation,
                              std::optional<double> sharpness, const Monitor& monitor);

Fate total_of(std::span<const Fate> fates);

/// The packets expected to be decoded when just `devices` are active.
double decoded_in_frame(const Scenario& scenario, const Allocation& allocation, std::span<const u32> devices);

/// The traffic as a mixture of independent laws: calls `visit(weight, devices, chances)` for each distinct
/// listed frame, or for each set of events that may happen. Devices that are left out are silent.
using LawVisitor =
    std::function<void(double weight, std::span<const u32> devices, std::span<const double> chances)>;
void for_each_independent_law(const Traffic& traffic, const LawVisitor& visit);

/// Beyond this many events, there are too many such laws.
inline constexpr std::size_t kMostExactEvents = 16;

}  // namespace gfra::core
