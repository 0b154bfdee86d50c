// One steered frame, as both drawing it and weighing it see it. That is work for one thread, in double
// precision.
#pragma once

#include "kernels/model/scalar.hpp"

namespace gfra::core {

/// The doubles of workspace that a SteeredFrame needs: a basis, two vectors, and two numbers for each packet.
GFRA_PORTABLE std::size_t proposal_workspace_size(const ChannelView& channel, const SteeredFrames& frames) {
  const std::size_t vectors = channel.scatter != nullptr ? channel.antennas + 2 : 0;
  return vectors * 2 * channel.antennas + std::size_t{4} * frames.frame_rows + kMostPoolSlots;
}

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
  [[nodiscard]] GFRA_PORTABLE double chance(u32 packet) const {
    return proposal.lists.chances[frames.entries[row(packet)]];
  }
  [[nodiscard]] GFRA_PORTABLE bool lost(u32 packet) const { return frames.lost[row(packet)] != 0; }
  [[nodiscard]] GFRA_PORTABLE u32 first_copy(u32 packet) const { return frames.first_copies[row(packet)]; }
  [[nodiscard]] GFRA_PORTABLE u32 end_copy(u32 packet) const { return first_copy(packet + 1); }
  [[nodiscard]] GFRA_PORTABLE u32 copies(u32 packet) const { return end_copy(packet) - first_copy(packet); }
  /// The copies from the first up to this one have fading and a power of their own.
  [[nodiscard]] GFRA_PORTABLE u32 end_source(u32 packet) const {
    return plan.repetition.signal_per_copy ? end_copy(packet) : first_copy(packet) + 1;
  }

  [[nodiscard]] GFRA_PORTABLE double drawn(u32 copy, u32 field) const {
    return same_bits<float>(frames.drawn_word(copy, field));
  }
  GFRA_PORTABLE void set_drawn(u32 copy, u32 field, double value) const {
    frames.drawn_word(copy, field) = same_bits<u32>(static_cast<float>(value));
  }

  /// The mean number of packets in the slots of a device's pattern, all told.
  [[nodiscard]] GFRA_PORTABLE double load_on_pattern(u32 device) const {
    double load = 0;
    for (u32 copy = plan.repetition.pattern_offsets[device];
         copy < plan.repetition.pattern_offsets[device + 1]; ++copy)
      load += proposal.lists.load(1 + plan.repetition.pattern_slots[copy]);
    return load;
  }

  /// Calls `visit(packet, source, first)` for each copy of another packet that is in one of the slots of the
  /// copies from `first` to `end`. `source` is the copy that has its draws, and `first` whether that is new.
  GFRA_PORTABLE void for_each_mate(u32 own, u32 first, u32 end, const auto& visit) const {
    u64 sieve = 0;
    for (u32 copy = first; copy < end; ++copy) sieve |= u64{1} << (frames.slots[copy] % 64);
    for (u32 packet = 0, packets = head().packets; packet < packets; ++packet) {
      bool met = false;
      for (u32 copy = first_copy(packet), last = end_copy(packet); packet != own && copy < last; ++copy) {
        if (((sieve >> (frames.slots[copy] % 64)) & 1) == 0) continue;
        for (u32 mine = first; mine < end; ++mine) {
          if (frames.slots[mine] != frames.slots[copy]) continue;
          const bool per_copy = plan.repetition.signal_per_copy;
          visit(packet, per_copy ? copy : first_copy(packet), per_copy || !met);
          met = true;
        }
      }
    }
  }
};

/// Splits a packet's channel into what lies along the channels of its slot mates, and what lies across them.
/// A good receiver fails when the second is small, however large the first is. Vectors are in units of their
/// fading's deviation.
class MateDirections {
 public:
  /// For a `source` copy of `packet`. If its copies share their fading, the lowest of its slots counts.
  GFRA_PORTABLE MateDirections(const SteeredFrame& frame, u32 packet, u32 source)
      : frame_(frame), words_(2 * frame.plan.channel.antennas) {
    u32 copy = source;
    for (u32 other = source; !frame.plan.repetition.signal_per_copy && other < frame.end_copy(packet);
         ++other)
      copy = frame.frames.slots[other] < frame.frames.slots[copy] ? other : copy;
    frame.for_each_mate(packet, copy, copy + 1, [&](u32 mate, u32 its_source, bool /*first*/) {
      if (2 * rank_ == words_) return;
      double* const next = vector(2 + rank_);
      read_steady(mate, next);
      for (u32 word = 0; word < words_; ++word) next[word] += frame.drawn(its_source, kFading + word);
      const double whole = squared_length(next);
      keep_across(next);
      const double left = squared_length(next);
      if (left <= 1e-12 * whole) return;
      for (u32 word = 0; word < words_; ++word) next[word] /= sqrt(left);
      ++rank_;
    });
    read_steady(packet, steady());
    for (u32 word = 0; word < words_; ++word) fading()[word] = frame.drawn(source, kFading + word);
  }

  [[nodiscard]] GFRA_PORTABLE u32 rank() const { return rank_; }
  [[nodiscard]] GFRA_PORTABLE u32 words() const { return words_; }
  /// The packet's own two parts, for the caller to change as it likes.
  [[nodiscard]] GFRA_PORTABLE double* steady() const { return vector(0); }
  [[nodiscard]] GFRA_PORTABLE double* fading() const { return vector(1); }

  [[nodiscard]] GFRA_PORTABLE double squared_length(const double* vector) const {
    double sum = 0;
    for (u32 word = 0; word < words_; ++word) sum += vector[word] * vector[word];
    return sum;
  }

  GFRA_PORTABLE void keep_across(double* vector) const {
    for (u32 direction = 0; direction < rank_; ++direction) {
      const double* const unit = this->vector(2 + direction);
      double re = 0;
      double im = 0;
      for (u32 word = 0; word < words_; word += 2) {
        re += unit[word] * vector[word] + unit[word + 1] * vector[word + 1];
        im += unit[word] * vector[word + 1] - unit[word + 1] * vector[word];
      }
      for (u32 word = 0; word < words_; word += 2) {
        vector[word] -= re * unit[word] - im * unit[word + 1];
        vector[word + 1] -= re * unit[word + 1] + im * unit[word];
      }
    }
  }

  GFRA_PORTABLE void read_steady(u32 packet, double* to) const {
    const ChannelView& channel = frame_.plan.channel;
    const u32 device = frame_.device(packet);
    const bool any = channel.steady != nullptr && channel.scatter[device] > 0;
    const double unit = any ? 1 / sqrt(double{channel.scatter[device]}) : 0;
    for (u32 word = 0; word < words_; ++word)
      to[word] = any ? same_bits<float>(channel.steady_signal(device)[kChannel + word]) * unit : 0;
  }

 private:
  [[nodiscard]] GFRA_PORTABLE double* vector(u32 number) const {
    return frame_.workspace + std::size_t{4} * frame_.frames.frame_rows + kMostPoolSlots +
           std::size_t{number} * words_;
  }

  const SteeredFrame& frame_;
  u32 words_;
  u32 rank_ = 0;
};

}  // namespace gfra::core
