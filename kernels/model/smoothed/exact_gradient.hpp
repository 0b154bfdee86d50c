// Algorithm 1's gradient for a frame with few senders, with no sampling noise.
//
// A slot's expected count is a sum over the subsets of senders that may pick it. The counts do not depend on
// the slot, so one pass works them all out, and a pass back gives every derivative, as in backpropagation.
// A subset is a bit mask in which stronger senders have higher bits, so its count follows from the subset
// without its top bit: count = pass * (1 + count of the rest).
#pragma once

#include "kernels/model/smoothed/smoothed_slot.hpp"

namespace gfra::core {

/// Doubles of scratch that a frame of `senders` needs.
GFRA_PORTABLE std::size_t exact_scratch_size(u32 senders) { return std::size_t{6} << senders; }

/// `Frame` numbers its senders from the weakest up, and has
///   snr(i), interference(i, j) on i from a weaker j, choice(i, slot),
///   add_slot_term(i, slot, value) and add_log_power_term(i, value).
/// `Array` is a pointer or a Strided.
template <class Frame, class Array>
class ExactGradient {
 public:
  GFRA_PORTABLE ExactGradient(Frame& frame, u32 senders, Smoothing smoothing, Array scratch)
      : frame_(frame), senders_(senders), subsets_(1U << senders), smoothing_(smoothing), scratch_(scratch) {}

  GFRA_PORTABLE void run(u32 slots) {
    count_subsets();
    for (u32 slot = 0; slot < slots; ++slot) differentiate_slot(slot);
    differentiate_powers();
  }

  /// In place of `run`: the expected count itself.
  GFRA_PORTABLE double value(u32 slots) {
    count_subsets();
    double sum = 0;
    for (u32 slot = 0; slot < slots; ++slot) {
      differentiate_slot(slot);
      sum += chance(subsets_, 0);
    }
    return sum;
  }

 private:
  GFRA_PORTABLE double& noise(u32 subset) { return scratch_[subset]; }
  GFRA_PORTABLE double& pass(u32 subset) { return scratch_[subsets_ + subset]; }
  GFRA_PORTABLE double& count(u32 subset) { return scratch_[2 * subsets_ + subset]; }
  GFRA_PORTABLE double& weight(u32 subset) { return scratch_[3 * subsets_ + subset]; }
  /// The chance that, of the senders below bit `top`, just `subset` picks the slot in hand.
  GFRA_PORTABLE double& chance(u32 top, u32 subset) { return scratch_[4 * subsets_ + top + subset]; }

  GFRA_PORTABLE void count_subsets() {
    count(0) = weight(0) = 0;
    for (u32 i = 0, top = 1; i < senders_; ++i, top *= 2) {
      noise(top) = 1;
      for (u32 j = 0, bit = 1; j < i; ++j, bit *= 2) {
        const double added = frame_.interference(i, j);
        for (u32 rest = 0; rest < bit; ++rest) noise(top + bit + rest) = noise(top + rest) + added;
      }
      const double snr = frame_.snr(i);
      for (u32 rest = 0; rest < top; ++rest) {
        pass(top + rest) = soft_pass(smoothing_, snr / noise(top + rest));
        count(top + rest) = pass(top + rest) * (1 + count(rest));
        weight(top + rest) = 0;
      }
    }
  }

  /// The slot's value is linear in each sender's choice: fold the senders out from the top.
  GFRA_PORTABLE void differentiate_slot(u32 slot) {
    chance(1, 0) = 1;
    for (u32 i = 0, top = 1; i < senders_; ++i, top *= 2) {
      const double choice = frame_.choice(i, slot);
      for (u32 rest = 0; rest < top; ++rest) {
        const double before = chance(top, rest);
        chance(2 * top, rest) = before * (1 - choice);
        chance(2 * top, top + rest) = before * choice;
      }
    }
    const u32 folded = subsets_;  // The last row of chances is spent, and holds the fold.
    for (u32 subset = 0; subset < subsets_; ++subset) {
      weight(subset) += chance(folded, subset);
      chance(folded, subset) = count(subset);
    }
    for (u32 i = senders_, top = subsets_ / 2; i-- > 0; top /= 2) {
      const double choice = frame_.choice(i, slot);
      double slope = 0;
      for (u32 rest = 0; rest < top; ++rest) {
        const double added = chance(folded, top + rest) - chance(folded, rest);
        slope += chance(top, rest) * added;
        chance(folded, rest) += choice * added;
      }
      frame_.add_slot_term(i, slot, slope);
    }
  }

  GFRA_PORTABLE void differentiate_powers() {
    for (u32 i = senders_, top = subsets_ / 2; i-- > 0; top /= 2) {
      const double snr = frame_.snr(i);
      double own = 0;
      for (u32 rest = 0; rest < top; ++rest) {
        const u32 subset = top + rest;
        const double per_noise = 1 / noise(subset);
        const double slope =
            weight(subset) * (1 + count(rest)) * soft_slope(smoothing_, snr * per_noise, pass(subset));
        weight(rest) += weight(subset) * pass(subset);
        own += slope;
        noise(subset) = slope * per_noise;  // From here on: the harm of a unit of interference.
      }
      frame_.add_log_power_term(i, own);
      for (u32 j = i, bit = top / 2; j-- > 0; bit /= 2) {
        double harm = 0;
        for (u32 rest = 0; rest < bit; ++rest) {
          harm += noise(top + bit + rest);
          noise(top + rest) += noise(top + bit + rest);
        }
        frame_.add_log_power_term(j, -harm * frame_.interference(i, j));
      }
    }
  }

  Frame& frame_;
  u32 senders_;
  u32 subsets_;
  Smoothing smoothing_;
  Array scratch_;
};

/// A frame of a batch, as ExactGradient wants it. `add(device, column, term)` sums its gradient.
template <class Add>
struct PacketFrame {
  const Packets& packets;
  const u32* devices;
  const double* slot_probabilities;
  u32 slots;
  u32 strongest;
  u32 senders;
  Add add;

  /// Links all `count` packets from `first` on into one list.
  GFRA_PORTABLE void rank(u32 first, u32 count) {
    strongest = first;
    senders = count;
    if (count != 0) packets.weaker[first] = kNone;
    for (u32 packet = first + 1; packet < first + count; ++packet) {
      // `insert_ranked` takes the address of the list's start, and a GPU's register has none.
      if (packets.snr[strongest] >= packets.snr[packet]) {
        insert_ranked(packets, packets.weaker[strongest], packet);
      } else {
        packets.weaker[packet] = strongest;
        strongest = packet;
      }
    }
  }
  [[nodiscard]] GFRA_PORTABLE u32 packet(u32 i) const {
    u32 at = strongest;
    for (u32 above = senders - 1; above > i; --above) at = packets.weaker[at];
    return at;
  }
  [[nodiscard]] GFRA_PORTABLE double snr(u32 i) const { return packets.snr[packet(i)]; }
  [[nodiscard]] GFRA_PORTABLE double interference(u32 i, u32 j) const {
    return leakage(packets, packet(i), packet(j)) * snr(j);
  }
  [[nodiscard]] GFRA_PORTABLE double choice(u32 i, u32 slot) const {
    return slot_probabilities[std::size_t{devices[packet(i)]} * slots + slot];
  }
  GFRA_PORTABLE void add_slot_term(u32 i, u32 slot, double term) {
    add(devices[packet(i)], slot, to_fixed(term));
  }
  GFRA_PORTABLE void add_log_power_term(u32 i, double term) { add_slot_term(i, slots, term); }
};

}  // namespace gfra::core
