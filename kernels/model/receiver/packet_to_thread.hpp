// Decoding with a GPU thread for each packet. Every thread of a slot makes the first pass; once they have
// all stored its result, each makes the second. A `Slot` lets a thread go over the packets of its own:
//
//     for (u32 other = slot.first(); other != kNone; other = slot.next(other))
//
// and has signal(packet), device(packet), and first_pass_of(packet).
#pragma once

#include "kernels/model/scalar.hpp"

namespace gfra::core::scalar {
namespace ordered_mrc {

template <class Slot>
GFRA_PORTABLE bool comes_first(const Slot& slot, u32 a, u32 b) {
  return ranks_above(slot.signal(a).word(kStrength), slot.device(a), slot.signal(b).word(kStrength),
                     slot.device(b));
}

/// Adds up the interference from the weaker packets. In a crowd the budget is soon spent, which ends the
/// walk.
template <class Slot>
GFRA_PORTABLE u32 first_pass(const PlanView& plan, const Slot& slot, u32 packet) {
  const float inverse = inverse_budget_of(slot.signal(packet), plan);
  u32 interference = interference_alone(inverse);
  for (u32 other = slot.first(); other != kNone && within_budget(interference); other = slot.next(other)) {
    if (!comes_first(slot, packet, other)) continue;
    interference +=
        interference_from(cross_gain(slot.signal(packet), slot.signal(other), plan.channel), inverse);
  }
  return interference;
}

/// A packet is decoded if neither it nor a stronger one has failed.
template <class Slot>
GFRA_PORTABLE bool second_pass(const Slot& slot, u32 packet) {
  bool decoded = within_budget(slot.first_pass_of(packet));
  for (u32 other = slot.first(); other != kNone && decoded; other = slot.next(other))
    decoded = within_budget(slot.first_pass_of(other)) || !comes_first(slot, other, packet);
  return decoded;
}

}  // namespace ordered_mrc

template <class Slot>
GFRA_PORTABLE u32 first_pass(const PlanView& plan, const Slot& slot, u32 packet) {
  return ordered_mrc::first_pass(plan, slot, packet);
}

/// Whether the packet is decoded.
template <class Slot>
GFRA_PORTABLE bool second_pass(const PlanView& /*plan*/, const Slot& slot, u32 packet) {
  return ordered_mrc::second_pass(slot, packet);
}

}  // namespace gfra::core::scalar
