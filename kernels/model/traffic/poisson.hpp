// How many equal senders a frame has, under Poisson traffic. The count is the inverse distribution function
// of one word, so at a higher load a frame keeps its packets and gains some more.
#pragma once

#include "kernels/model/scalar.hpp"

namespace gfra::core {

GFRA_PORTABLE u32 poisson_senders(const PlanView& plan, u64 frame) {
  const u32 word =
      scalar::chance(scalar::draw(plan.stream, scalar::frames_at(frame, 0), Purpose::activity, 0).words[0]);
  u32 senders = 0;
  for (u32 step = 1U << highest_bit(plan.traffic.devices); step != 0; step /= 2) {
    if (senders + step <= plan.traffic.devices && plan.traffic.poisson.limits[senders + step - 1] <= word)
      senders += step;
  }
  return senders;
}

}  // namespace gfra::core
