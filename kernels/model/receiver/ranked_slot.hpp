// The packets of one slot, as a list from the strongest down. Simulation avoids this sort, but training asks
// many questions of each slot, so there it pays.
#pragma once

#include "kernels/model/training_views.hpp"

namespace gfra::core {

/// Links `packet` in below all that are at least as strong, so earlier packets win ties.
GFRA_PORTABLE void insert_ranked(const Packets& packets, u32& strongest, u32 packet) {
  u32* link = &strongest;
  while (*link != kNone && packets.snr[*link] >= packets.snr[packet]) link = &packets.weaker[*link];
  packets.weaker[packet] = *link;
  *link = packet;
}

/// A slot as a packet that is on trial would find it.
struct ProbedSlot {
  u32 strongest;
  u32 absent;  ///< A packet in the list that is to be passed over, or kNone.
};

/// For one `entry` of the job's candidates. `strongest` is by slot, and `devices` by packet.
GFRA_PORTABLE ProbedSlot probed_slot(const Packets& packets, const u32* strongest, const u32* devices,
                                     const MoveJob& job, std::size_t entry, u32 probe) {
  if (job.candidate_slots[entry] == kNone) return {strongest[packets.slot[probe]], probe};
  const u32 first = strongest[job.candidate_slots[entry]];
  u32 absent = job.leavers[entry] == kNone ? kNone : first;
  while (absent != kNone && devices[absent] != job.leavers[entry]) absent = packets.weaker[absent];
  return {first, absent};
}

GFRA_PORTABLE u32 slot_size(const Packets& packets, u32 strongest) {
  u32 size = 0;
  for (u32 member = strongest; member != kNone; member = packets.weaker[member]) ++size;
  return size;
}

/// The share of one packet's power that passes the other's combiner: G_ij / g_j, from 0 to 1.
GFRA_PORTABLE float leakage(const Packets& packets, u32 a, u32 b) {
  float re = 0;
  float im = 0;
  const u32* real = packets.directions();
  for (u32 antenna = 0; antenna < packets.antennas; ++antenna) {
    const u32* imaginary = real + packets.capacity;
    const auto a_re = same_bits<float>(real[a]);
    const auto a_im = same_bits<float>(imaginary[a]);
    const auto b_re = same_bits<float>(real[b]);
    const auto b_im = same_bits<float>(imaginary[b]);
    re += a_re * b_re + a_im * b_im;
    im += a_im * b_re - a_re * b_im;
    real = imaginary + packets.capacity;
  }
  return re * re + im * im;
}

/// Noise plus interference on `packet` from those below it, leaving out `absent`.
template <class Number>
GFRA_PORTABLE Number noise_and_interference(const Packets& packets, u32 packet, u32 absent = kNone) {
  Number sum = 1;
  for (u32 other = packets.weaker[packet]; other != kNone; other = packets.weaker[other]) {
    if (other != absent) sum += static_cast<Number>(leakage(packets, packet, other) * packets.snr[other]);
  }
  return sum;
}

}  // namespace gfra::core
