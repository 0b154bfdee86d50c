// One steered frame, as both drawing it and weighing it see it. That is work for one thread, in double
// precision.
#pragma once

#include "kernels/model/scalar.hpp"

namespace gfra::core {

struct SteeredFrame {
  const PlanView& plan;
  const ProposalView& proposal;
  const SteeredFrames& frames;
  u32 index;  ///< Among `frames`.
  double* workspace;

  [[nodiscard]] GFRA_PORTABLE SteeredFrames::Head& head() const { return frames.heads[index]; }
  [[nodiscard]] GFRA_PORTABLE const MixtureComponent& component() const {
    return proposal.components[head().component];
  }
  [[nodiscard]] GFRA_PORTABLE bool has_patterns() const { return plan.repetition.pattern_offsets != nullptr; }

  // Packets are numbered within the frame, and copies among all the frames.
  [[nodiscard]] GFRA_PORTABLE u32 row(u32 packet) const { return index * frames.frame_rows + packet; }
  [[nodiscard]] GFRA_PORTABLE u32 device(u32 packet) const { return frames.devices[row(packet)]; }
  [[nodiscard]] GFRA_PORTABLE u32 entry(u32 packet) const { return frames.entries[row(packet)]; }
  [[nodiscard]] GFRA_PORTABLE double chance(u32 packet) const {
    return proposal.lists.chances[entry(packet)];
  }
  [[nodiscard]] GFRA_PORTABLE bool lost(u32 packet) const { return frames.lost[row(packet)] != 0; }
  [[nodiscard]] GFRA_PORTABLE u32 first_copy(u32 packet) const { return frames.first_copies[row(packet)]; }
  [[nodiscard]] GFRA_PORTABLE u32 end_copy(u32 packet) const { return first_copy(packet + 1); }
  [[nodiscard]] GFRA_PORTABLE u32 copies(u32 packet) const { return end_copy(packet) - first_copy(packet); }
  /// The copies from the first up to this one each make the draw.
  [[nodiscard]] GFRA_PORTABLE u32 end_of_draws(const SteeredDraw& draw, u32 packet) const {
    return draw.by_copy ? end_copy(packet) : first_copy(packet) + 1;
  }

  [[nodiscard]] GFRA_PORTABLE double drawn(u32 copy, u32 field) const {
    return same_bits<float>(frames.drawn_word(copy, field));
  }
  GFRA_PORTABLE void set_drawn(u32 copy, u32 field, double value) const {
    frames.drawn_word(copy, field) = same_bits<u32>(static_cast<float>(value));
  }

  /// Calls `visit(list)` for each list from which packets are planted beside a `followed` device's.
  GFRA_PORTABLE void for_each_list_beside(u32 followed, const auto& visit) const {
    const bool by_slot = followed != kNone && has_patterns();
    const u32* const offsets = plan.repetition.pattern_offsets;
    for (u32 copy = by_slot ? offsets[followed] : 0; copy < (by_slot ? offsets[followed + 1] : 1); ++copy)
      visit(by_slot ? 1 + plan.repetition.pattern_slots[copy] : head().list);
  }

  /// The hazard of being planted, for each unit of an entry's weight, that adds `mean` packets in all.
  [[nodiscard]] GFRA_PORTABLE double planting_rate(double mean, u32 law, u32 followed) const {
    if (mean == 0) return 0;
    double weight = 0;
    for_each_list_beside(followed, [&](u32 list) { weight += proposal.lists.weight_of_list(law, list); });
    return mean / weight;
  }

  /// Calls `visit(packet, source, first)` for each copy of another packet that is in one of the slots of the
  /// copies from `first` to `end`. `source` is the copy that has its draws, and `first` whether the packet is
  /// new.
  GFRA_PORTABLE void for_each_mate(u32 own, u32 first, u32 end, const auto& visit) const {
    u64 sieve = 0;
    for (u32 copy = first; copy < end; ++copy) sieve |= u64{1} << (frames.slots[copy] % 64);
    for (u32 packet = 0, packets = first < end ? head().packets : 0; packet < packets; ++packet) {
      bool met = false;
      for (u32 copy = first_copy(packet), last = end_copy(packet); packet != own && copy < last; ++copy) {
        if (((sieve >> (frames.slots[copy] % 64)) & 1) == 0) continue;
        for (u32 mine = first; mine < end; ++mine) {
          if (frames.slots[mine] != frames.slots[copy]) continue;
          visit(packet, plan.repetition.signal_per_copy ? copy : first_copy(packet), !met);
          met = true;
        }
      }
    }
  }
};

/// How many slots two packets may share, given that they meet.
struct Overlaps {
  GFRA_PORTABLE Overlaps(u32 copies, u32 other_copies, u32 slots)
      : least(copies + other_copies > slots ? copies + other_copies - slots : 1),
        most(scalar::min(copies, other_copies)) {}
  [[nodiscard]] GFRA_PORTABLE u32 count() const { return most - least + 1; }

  u32 least;
  u32 most;
};

/// A frame's random numbers, one after another. Each `stage` of drawing it has its own.
class SerialDraws {
 public:
  GFRA_PORTABLE SerialDraws(const Stream& stream, u64 frame, u32 stage)
      : stream_(stream), address_(scalar::frames_at(frame, 0)), stage_(stage) {}

  [[nodiscard]] GFRA_PORTABLE scalar::Frames address() const { return address_; }

  GFRA_PORTABLE u32 word() {
    if (used_ % 4 == 0) block_ = scalar::draw(stream_, address_, Purpose::proposal, stage_, used_ / 4);
    ++used_;
    const u32 next = block_.words[0];
    block_ = {{block_.words[1], block_.words[2], block_.words[3], 0}};
    return next;
  }
  GFRA_PORTABLE double uniform() {
    const double high = word();
    return (high + (word() >> 12) * 0x1p-20) * 0x1p-32;
  }
  GFRA_PORTABLE u32 below(u32 count) { return scalar::high_product(word(), count); }
  GFRA_PORTABLE bool happens(double chance) { return chance > 0 && word() * 0x1p-32 < chance; }

  /// As the model makes that choice.
  GFRA_PORTABLE u32 outcome(const ProposalView& proposal, u32 field) {
    const SteeredDraw& draw = proposal.draw(kFollowed, field);
    double left = uniform();
    u32 outcome = 0;
    for (; outcome + 1 < draw.rungs; ++outcome) {
      left -= proposal.rungs[draw.first_rung + outcome].chance;
      if (left < 0) break;
    }
    return outcome;
  }

 private:
  const Stream& stream_;
  scalar::Frames address_;
  u32 stage_;
  u32 used_ = 0;
  scalar::Draw block_{};
};

}  // namespace gfra::core
