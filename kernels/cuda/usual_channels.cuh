// The model asks at every packet what kind of channel it has. For the two kinds that are used most, a kernel
// asks once instead, and runs a copy of its loop in which the compiler knows the answers.
#pragma once

#include "kernels/model/scalar.hpp"

namespace gfra::core::cuda {

/// Calls `body` with a plan that is equal to `plan`.
__device__ __forceinline__ void with_usual_channels_known(const PlanView& plan, const auto& body) {
  PlanView known = plan;
  known.channel.antennas = 2;
  known.channel.varies_power = known.channel.coded = false;
  if (plan.channel.on_sphere && !plan.channel.varies_power && !plan.channel.coded) {
    known.channel.steady = nullptr;
    known.channel.fixed = false;
    known.channel.on_sphere = known.channel.drawn_on_sphere = true;
    known.receiver.pairs.by_rank = nullptr;
    body(known);
  } else if (plan.channel.fixed && plan.channel.antennas == 2 && plan.channel.steady != nullptr) {
    known.channel.scatter = nullptr;
    known.channel.fixed = true;
    known.channel.on_sphere = known.channel.drawn_on_sphere = false;
    body(known);
  } else {
    body(plan);
  }
}

}  // namespace gfra::core::cuda
