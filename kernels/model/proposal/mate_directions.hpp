// The directions that a packet's slot mates arrive from.
#pragma once

#include "kernels/model/proposal/steered_frame.hpp"

namespace gfra::core {

/// Splits a packet's channel into what lies along the channels of its slot mates, and what lies across them.
/// A good receiver fails when the second is small, however large the first is. Vectors are in units of their
/// fading's deviation.
class MateDirections {
 public:
  /// In doubles, at the start of a frame's workspace: two vectors and a basis.
  GFRA_PORTABLE static u32 workspace_size(const ChannelView& channel) {
    return channel.scatter != nullptr ? (channel.antennas + 2) * 2 * channel.antennas : 0;
  }

  /// For a `source` copy of `packet`. If its copies share their fading, the lowest of its slots counts.
  /// Unless it `splits`, everything lies across.
  GFRA_PORTABLE MateDirections(const SteeredFrame& frame, u32 packet, u32 source, bool splits)
      : frame_(frame), words_(2 * frame.plan.channel.antennas) {
    u32 copy = source;
    for (u32 other = source; !frame.plan.repetition.signal_per_copy && other < frame.end_copy(packet);
         ++other)
      copy = frame.frames.slots[other] < frame.frames.slots[copy] ? other : copy;
    frame.for_each_mate(packet, copy, splits ? copy + 1 : copy,
                        [&](u32 mate, u32 its_source, bool /*first*/) {
                          if (2 * rank_ == words_) return;
                          double* const next = vector(2 + rank_);
                          read_steady(mate, next);
                          for (u32 word = 0; word < words_; ++word)
                            next[word] += frame.drawn(its_source, kFading + word);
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
    return frame_.workspace + std::size_t{number} * words_;
  }

  const SteeredFrame& frame_;
  u32 words_;
  u32 rank_ = 0;
};

}  // namespace gfra::core
