// Steers the draws of a packet's link, and says how much likelier that made them. Nothing here knows what a
// draw is for, so a new one needs only its DrawnField and its SteeredDraw.
//
// A component's own tilt moves a draw by an amount that tuning has found. The blind one takes any rung of the
// draw's ladder, and so reaches every depth of both its tails without knowing which matters.
#pragma once

#include "kernels/model/proposal/mate_directions.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {

/// A blind packet takes one rung for all its copies, so that they can fail together. Each then leaves it with
/// some chance, since a loss may need only some of them.
GFRA_PORTABLE double chance_of_keeping_rung(u32 copies) { return copies == 1 ? 1 : 0.75; }

/// Of a part of a channel: its dimensions, its squared length, and that of its steady part.
struct ChannelPart {
  double dimensions = 0;
  double length = 0;
  double steady = 0;

  /// A part of mean m and unit variance is tilted into one of mean s m and variance s.
  [[nodiscard]] GFRA_PORTABLE double log_ratio(double scale, double log_scale) const {
    return length * (1 - 1 / scale) + steady * (1 - scale) - dimensions * log_scale;
  }
};

/// All that a tilt's chance depends on, of one copy's draw.
struct Drawn {
  double value = 0;  ///< Of a choice or a normal draw.
  ChannelPart across = {};
  ChannelPart along = {};
};

/// How much likelier the tilt makes it, if it applies.
GFRA_PORTABLE double tilted_ratio(const SteeredDraw& draw, const Tilt* rungs, const Tilt& tilt,
                                  const Drawn& drawn) {
  if (draw.law == SteeredDraw::Law::choice)
    return drawn.value == tilt.value ? 1 / rungs[draw.first_rung + static_cast<u32>(drawn.value)].chance : 0;
  const double logarithm = draw.law == SteeredDraw::Law::normal
                               ? tilt.value * (drawn.value - tilt.value / 2)
                               : drawn.across.log_ratio(tilt.value, tilt.log_value) +
                                     drawn.along.log_ratio(tilt.along, tilt.log_along);
  return portable_exp(clamp_to(logarithm, -200, 200));
}

GFRA_PORTABLE void tilt_followed_fading(const SteeredFrame& frame, u32 packet, u32 source, const Tilt& tilt) {
  const MateDirections directions(frame, packet, source, tilt.along != tilt.value);
  double* const steady = directions.steady();
  double* const fading = directions.fading();
  const double along = sqrt(tilt.along);
  const double across = sqrt(tilt.value);
  for (u32 word = 0; word < directions.words(); ++word) {
    const double all_along = (tilt.along - 1) * steady[word] + along * fading[word];
    fading[word] = (tilt.value - tilt.along) * steady[word] + (across - along) * fading[word];
    steady[word] = all_along;
  }
  directions.keep_across(fading);
  for (u32 word = 0; word < directions.words(); ++word)
    frame.set_drawn(source, kFading + word, steady[word] + fading[word]);
}

/// A mate keeps its steady part, and so strays from it in every direction alike.
GFRA_PORTABLE void tilt_packet(const SteeredFrame& frame, Party party, u32 packet, SerialDraws& random) {
  const MixtureComponent& component = frame.component();
  for (u32 left = component.steered[party] & ~(1U << kCopyKind); left != 0; left &= left - 1) {
    const u32 field = lowest_bit(left);
    const SteeredDraw& draw = frame.proposal.draw(party, field);
    const u32 end = frame.end_of_draws(draw, packet);
    const bool blind = random.happens(component.tilts[party][field].blind);
    const Tilt& tilt = blind ? frame.proposal.rungs[draw.first_rung + random.below(draw.rungs)]
                             : component.tilts[party][field];
    const double chance = blind ? chance_of_keeping_rung(end - frame.first_copy(packet)) : tilt.chance;
    for (u32 copy = frame.first_copy(packet); copy < end; ++copy) {
      if (!random.happens(chance)) continue;
      if (draw.law != SteeredDraw::Law::complex_normal) {
        frame.set_drawn(copy, field,
                        tilt.value + (draw.law == SteeredDraw::Law::normal ? frame.drawn(copy, field) : 0));
      } else if (party == kFollowed) {
        tilt_followed_fading(frame, packet, copy, tilt);
      } else {
        for (u32 word = kFading; word < frame.frames.drawn_words; ++word)
          frame.set_drawn(copy, word, frame.drawn(copy, word) * sqrt(tilt.value));
      }
    }
  }
}

/// Once the copies have their normal draws. The mates go first, since the followed packet's fading is tilted
/// by where theirs points.
GFRA_PORTABLE void steer_links(const SteeredFrame& frame, u64 number) {
  SerialDraws random(frame.plan.stream, number, 1);
  const SteeredFrames::Head& head = frame.head();
  for (u32 field = kCopyKind + 1; field < kFirstNormal; ++field) {
    const SteeredDraw& draw = frame.proposal.draw(kFollowed, field);
    for (u32 packet = 0; draw.rungs != 0 && packet < head.packets; ++packet) {
      for (u32 copy = frame.first_copy(packet); copy < frame.end_of_draws(draw, packet); ++copy)
        frame.set_drawn(copy, field, random.outcome(frame.proposal, field));
    }
  }
  if (head.followed == kNone || head.packets == 0) return;
  if (frame.component().steered[kMate] > 1U << kCopyKind)
    frame.for_each_mate(head.followed, frame.first_copy(head.followed), frame.end_copy(head.followed),
                        [&](u32 mate, u32 /*source*/, bool first) {
                          if (first) tilt_packet(frame, kMate, mate, random);
                        });
  tilt_packet(frame, kFollowed, head.followed, random);
}

/// How much likelier each component makes the draws of a frame's packets. What is the same for all components
/// is worked out once, by `survey`: for each mate, and for the one followed packet in hand.
class LinkRatios {
 public:
  /// In doubles.
  GFRA_PORTABLE static std::size_t workspace_size(const SteeredFrames& frames) {
    if (frames.drawn_words <= kCopyKind + 1) return 0;
    return std::size_t{frames.frame_rows + 1} * kDraws + frames.frame_copies +
           frames.frame_copies / frames.frame_rows * (sizeof(Drawn) / sizeof(double));
  }

  GFRA_PORTABLE LinkRatios(const SteeredFrame& frame, double* workspace)
      : frame_(frame), workspace_(workspace) {}

  /// Before the first `survey`.
  GFRA_PORTABLE void begin() const {
    for (u32 packet = 0; has_draws() && packet < frame_.head().packets; ++packet) is_surveyed(packet) = 0;
  }

  GFRA_PORTABLE void survey(Party party, u32 packet) const {
    if (!has_draws() || (party == kMate && is_surveyed(packet) != 0)) return;
    if (party == kMate) is_surveyed(packet) = 1;
    for (u32 field = kCopyKind + 1; field < kDraws; ++field) {
      const SteeredDraw& draw = frame_.proposal.draw(party, field);
      if (draw.rungs == 0) continue;
      const u32 end = frame_.end_of_draws(draw, packet);
      for (u32 copy = frame_.first_copy(packet); field == kFading && copy < end; ++copy) {
        if (party == kMate) length_of_mate(copy) = squared_fading(copy);
        if (party == kFollowed)
          followed_fading(packet, copy) = split(MateDirections(frame_, packet, copy, true));
      }
      const double chance = chance_of_keeping_rung(end - frame_.first_copy(packet));
      double sum = 0;
      for (u32 rung = 0; rung < draw.rungs; ++rung)
        sum += ratio_of_copies(party, packet, field, frame_.proposal.rungs[draw.first_rung + rung], chance);
      blind_ratios(party, packet)[field] = sum / draw.rungs;
    }
  }

  [[nodiscard]] GFRA_PORTABLE double ratio(const MixtureComponent& component, Party party, u32 packet) const {
    double ratio = 1;
    for (u32 left = component.steered[party] & ~(1U << kCopyKind); left != 0; left &= left - 1) {
      const u32 field = lowest_bit(left);
      const Tilt& tilt = component.tilts[party][field];
      const double tilted = tilt.chance == 0 ? 1 : ratio_of_copies(party, packet, field, tilt, tilt.chance);
      ratio *= (1 - tilt.blind) * tilted + tilt.blind * blind_ratios(party, packet)[field];
    }
    return ratio;
  }

  [[nodiscard]] GFRA_PORTABLE Drawn drawn(Party party, u32 packet, u32 field, u32 copy) const {
    if (field != kFading) return {frame_.drawn(copy, field)};
    if (party == kFollowed) return followed_fading(packet, copy);
    return {0, {1.0 * frame_.plan.channel.antennas, length_of_mate(copy)}};
  }

  /// Roughly, minus the logarithm of the chance of draws as extreme as a packet's. It needs no survey.
  [[nodiscard]] GFRA_PORTABLE double surprise(u32 packet) const {
    const auto minus_log = [](double x) { return scalar::minus_log(static_cast<float>(1 + x * 0x1p60), 60); };
    const double antennas = frame_.plan.channel.antennas;
    double surprise = 0;
    for (u32 field = 0; field < kDraws; ++field) {
      const SteeredDraw& draw = frame_.proposal.draw(kFollowed, field);
      for (u32 copy = frame_.first_copy(packet); draw.rungs != 0 && copy < frame_.end_of_draws(draw, packet);
           ++copy) {
        const double value = field == kFading ? squared_fading(copy) / antennas : frame_.drawn(copy, field);
        surprise += draw.law == SteeredDraw::Law::normal ? value * value / 2
                    : draw.law == SteeredDraw::Law::choice
                        ? minus_log(frame_.proposal.rungs[draw.first_rung + static_cast<u32>(value)].chance)
                        : antennas * (value - 1 + minus_log(value));
      }
    }
    return surprise;
  }

 private:
  [[nodiscard]] GFRA_PORTABLE bool has_draws() const { return frame_.frames.drawn_words > kCopyKind + 1; }

  /// By field. A number of copies is weighed with the slots, so a mate's first place says if it is surveyed.
  [[nodiscard]] GFRA_PORTABLE double* blind_ratios(Party party, u32 packet) const {
    return workspace_ + std::size_t{party == kMate ? packet + 1 : 0} * kDraws;
  }
  [[nodiscard]] GFRA_PORTABLE double& is_surveyed(u32 mate) const {
    return blind_ratios(kMate, mate)[kCopyKind];
  }
  [[nodiscard]] GFRA_PORTABLE double& length_of_mate(u32 copy) const {
    return blind_ratios(kMate, frame_.frames.frame_rows)[copy - frame_.first_copy(0)];
  }
  [[nodiscard]] GFRA_PORTABLE Drawn& followed_fading(u32 packet, u32 copy) const {
    double* const first = blind_ratios(kMate, frame_.frames.frame_rows) + frame_.frames.frame_copies;
    return reinterpret_cast<Drawn*>(first)[copy - frame_.first_copy(packet)];
  }

  [[nodiscard]] GFRA_PORTABLE double ratio_of_copies(Party party, u32 packet, u32 field, const Tilt& tilt,
                                                     double chance) const {
    const SteeredDraw& draw = frame_.proposal.draw(party, field);
    double ratio = 1;
    GFRA_NO_UNROLL
    for (u32 copy = frame_.first_copy(packet), end = frame_.end_of_draws(draw, packet); copy < end; ++copy)
      ratio *= 1 - chance +
               chance * tilted_ratio(draw, frame_.proposal.rungs, tilt, drawn(party, packet, field, copy));
    return ratio;
  }

  [[nodiscard]] GFRA_PORTABLE double squared_fading(u32 copy) const {
    double sum = 0;
    for (u32 word = kFading; word < frame_.frames.drawn_words; ++word)
      sum += frame_.drawn(copy, word) * frame_.drawn(copy, word);
    return sum;
  }

  GFRA_PORTABLE static Drawn split(const MateDirections& directions) {
    const u32 antennas = directions.words() / 2;
    Drawn drawn{0, {1.0 * (antennas - directions.rank())}, {1.0 * directions.rank()}};
    const auto split_length = [&](double* vector, double& along, double& across) {
      const double all = directions.squared_length(vector);
      directions.keep_across(vector);
      across = directions.rank() == antennas ? 0 : directions.squared_length(vector);
      along = all - across;
    };
    double* const whole = directions.fading();
    for (u32 word = 0; word < directions.words(); ++word) whole[word] += directions.steady()[word];
    split_length(whole, drawn.along.length, drawn.across.length);
    split_length(directions.steady(), drawn.along.steady, drawn.across.steady);
    return drawn;
  }

  const SteeredFrame& frame_;
  double* workspace_;
};

}  // namespace gfra::core
