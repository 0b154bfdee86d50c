// Decoding with a warp that holds a few whole slots, a packet to a lane.
#pragma once

#include "kernels/model/scalar.hpp"

namespace gfra::core::scalar {

/// What a lane knows of its warp's packets. All lanes of the warp call the receiver together.
struct WarpPackets {
  static constexpr u32 kWidth = 32;

  const u32* signals;  ///< [SignalField][lane].
  const u32* order;    ///< By lane: a number that, within a slot, rises with the device's.
  u32 lane;
  u32 slot_mates;  ///< A bit for each other lane in this one's slot.
  bool idle;       ///< This lane has no packet.

  [[nodiscard]] __device__ ConstRecord signal(u32 of_lane) const { return {signals + of_lane, kWidth}; }
};

namespace ordered_mrc {

/// A bit for each of this lane's slot mates that ranks below it.
__device__ inline u32 weaker_lanes(const WarpPackets& packets, bool may_tie) {
  const u32 strength = packets.signal(packets.lane).word(kStrength);
  u32 weaker = 0;
  for (u32 left = packets.slot_mates; left != 0;) {
    const u32 other = highest_bit(left);
    const u32 its_strength = packets.signal(other).word(kStrength);
    left ^= 1U << other;
    // Ties are rare, so the order is read only for them.
    if (its_strength < strength ||
        (may_tie && its_strength == strength && packets.order[packets.lane] < packets.order[other]))
      weaker |= 1U << other;
  }
  return weaker;
}

__device__ __forceinline__ u32 interference_from_lanes(const WarpPackets& packets, u32 lanes,
                                                       float inverse_budget, const ChannelView& channel) {
  u32 interference = interference_alone(inverse_budget);
  while (lanes != 0 && within_budget(interference)) {
    const u32 other = highest_bit(lanes);
    lanes ^= 1U << other;
    interference += interference_from(
        cross_gain(packets.signal(packets.lane), packets.signal(other), channel), inverse_budget);
  }
  return interference;
}

/// Each lane finds the packets that are weaker than its own, and adds up their interference. One vote then
/// tells it whether any of the others, which are the stronger ones, has failed.
__device__ inline bool decode_in_warp(const PlanView& plan, const WarpPackets& packets) {
  u32 weaker = 0;
  u32 interference = 0;
  if (!packets.idle) {
    weaker = weaker_lanes(packets, !plan.channel.fixed);  // The host has ranked fixed signals.
    const float inverse = inverse_budget_of(packets.signal(packets.lane), plan.channel, plan.receiver);
    // With two antennas as a constant, a lane's own signal stays in registers.
    if (plan.channel.on_sphere) {
      interference = interference_from_lanes(packets, weaker, inverse, {.antennas = 2, .on_sphere = true});
    } else if (plan.channel.antennas == 2) {
      interference = interference_from_lanes(packets, weaker, inverse, {.antennas = 2});
    } else {
      interference = interference_from_lanes(packets, weaker, inverse, {.antennas = plan.channel.antennas});
    }
  }
  const u32 failures = __ballot_sync(~0U, !within_budget(interference));
  return within_budget(interference) && (failures & packets.slot_mates & ~weaker) == 0;
}

}  // namespace ordered_mrc

/// Whether this lane's packet is decoded. For an idle lane it is true.
__device__ inline bool decode_in_warp(const PlanView& plan, const WarpPackets& packets) {
  return ordered_mrc::decode_in_warp(plan, packets);
}

}  // namespace gfra::core::scalar
