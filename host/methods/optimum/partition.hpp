// The best allocation of a small fixed network. Throughput is linear in each row of A, so some optimum
// gives every device one slot; the slots then decouple, and what is left is to partition the devices.
#pragma once

#include <optional>

#include "host/methods/method.hpp"
#include "host/methods/optimum/slot_powers.hpp"

namespace gfra::core {

/// Subsets that the solver may look at, at the default effort.
inline constexpr double kSolverWork = 4e9;

/// The price of a packet's full power, in packets. It only breaks ties.
inline constexpr double kPowerPrice = 1e-9;

u32 mask_of(std::span<const u32> devices);

struct SolverJob {
  const char* stage;  ///< What its checkpoints and progress are called.
  double work;
  const Allocation* to_beat;  ///< Null for none.
};

struct Solved {
  std::optional<Allocation> allocation;  ///< Empty if nothing beat `to_beat`.
  double upper_bound;                    ///< On packets decoded per frame.
  bool complete;
};

/// Among allocations whose every ranking and every counted decode holds with the margin.
Solved solve_partition(const MethodContext& context, const SubsetLaw& law, SolverJob job);

/// A one-slot allocation's packets decoded per frame, less the price of its power.
double value_of(const Scenario& scenario, const SubsetLaw& law, const Allocation& allocation);

}  // namespace gfra::core
