// The smoothed count of one sampled slot, and what each of its packets adds to it.
#pragma once

#include "kernels/model/receiver/ranked_slot.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {

/// What is worked out once for a packet, and then read by every probe of its slot.
struct SoftPacket {
  double noise_and_interference;
  double pass;
  double tail;  ///< The smoothed count from this packet down, had all above it passed.
  u32 stronger;
};

/// Fills `soft` for the slot's packets, and returns its smoothed count.
GFRA_PORTABLE double smooth_slot(const Packets& packets, const Smoothing& smoothing, u32 strongest,
                                 SoftPacket* soft) {
  u32 last = kNone;
  for (u32 packet = strongest; packet != kNone; packet = packets.weaker[packet]) {
    const auto noise = noise_and_interference<double>(packets, packet);
    soft[packet] = {noise, soft_pass(smoothing, packets.snr[packet] / noise), 0, last};
    last = packet;
  }
  double tail = 0;
  for (u32 packet = last; packet != kNone; packet = soft[packet].stronger) {
    tail = soft[packet].tail = soft[packet].pass * (1 + tail);
  }
  return tail;
}

struct OwnGradient {
  double slot;       ///< The count with the packet, less the count without it.
  double log_power;  ///< The count's derivative by the logarithm of the packet's power.
};

GFRA_PORTABLE OwnGradient own_gradient(const Packets& packets, const Smoothing& smoothing, u32 strongest,
                                       const SoftPacket* soft, u32 own) {
  double reach = 1;          // The product of the passes above the packet in hand...
  double reach_without = 1;  // ...and the same with `own` taken out.
  double count_without = 0;
  double log_power = 0;
  for (u32 packet = strongest;; packet = packets.weaker[packet]) {
    const SoftPacket& at = soft[packet];
    const double below = packets.weaker[packet] == kNone ? 0 : soft[packets.weaker[packet]].tail;
    const double slope =
        reach * (1 + below) * soft_slope(smoothing, packets.snr[packet] / at.noise_and_interference, at.pass);
    if (packet == own) {
      return {soft[strongest].tail - (count_without + reach_without * below), log_power + slope};
    }
    const double caused = leakage(packets, packet, own) * packets.snr[own];
    log_power -= slope * caused / at.noise_and_interference;
    reach *= at.pass;
    reach_without *= soft_pass(smoothing, packets.snr[packet] / (at.noise_and_interference - caused));
    count_without += reach_without;
  }
}

/// A term of a gradient, in the integers that it is summed in.
GFRA_PORTABLE i64 to_fixed(double term) {
  const double scaled = term * kGradientScale;
  return static_cast<i64>(scaled + (scaled < 0 ? -0.5 : 0.5));
}

}  // namespace gfra::core
