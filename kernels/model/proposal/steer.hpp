// Draws a steered frame. A component first plants its own packets; every other device then sends as the model
// says. weigh.hpp has the chance of each step here, and the two must change together.
#pragma once

#include "kernels/model/proposal/steered_frame.hpp"

namespace gfra::core {

/// The first of the rising `sums`, from `first` to `end`, that is above `position`; or else the last. It is
/// quickest when that is near the first.
template <class Number>
GFRA_PORTABLE u32 first_above(const Number* sums, u32 first, u32 end, Number position) {
  u32 step = 1;
  for (; first + step < end && sums[first + step - 1] <= position; step *= 2) first += step;
  for (; step != 0; step /= 2) {
    if (first + step < end && sums[first + step - 1] <= position) first += step;
  }
  return first;
}

/// Chooses a frame's senders and their slots.
class ProposalSampler {
 public:
  GFRA_PORTABLE ProposalSampler(const SteeredFrame& frame, u64 number)
      : frame_(frame),
        proposal_(frame.proposal),
        lists_(frame.proposal.lists),
        address_(scalar::frames_at(number, 0)),
        entries_(frame.frames.entries + frame.row(0)) {}

  GFRA_PORTABLE void run() {
    SteeredFrames::Head& head = frame_.head();
    const double position = uniform();
    for (head.component = 0;
         head.component + 1 < proposal_.count && frame_.component().share_so_far <= position;)
      ++head.component;
    const MixtureComponent& component = frame_.component();
    const u32 followed = component.kind == MixtureComponent::Kind::load ? kNone
                         : component.kind == MixtureComponent::Kind::set
                             ? plant_set(component.size)
                             : pick(proposal_.followed_so_far, lists_.offsets[proposal_.first_lists]);
    head.list = followed == kNone ? pick(proposal_.loads_so_far, proposal_.first_lists)
                                  : first_above(lists_.offsets + 1, 0, proposal_.first_lists, followed);
    if (followed != kNone) plant(followed);
    plant_extra(component, followed);
    const u32 planted = packets_;
    head.followed = followed == kNone ? kNone : 0;
    while (followed != kNone && entries_[head.followed] != followed) ++head.followed;

    u32 next_planted = 0;
    walk(head.list, lists_.hazards_so_far, 1, [&](u32 entry) {
      while (next_planted < planted && entries_[next_planted] < entry) ++next_planted;
      if (proposal_.poisson || next_planted == planted || entries_[next_planted] != entry) append(entry);
    });
    // The model is far too unlikely to fill a frame for that to count, so such a frame is dropped.
    head.packets = overflows_ ? 0 : packets_;
    place_packets(planted);
  }

 private:
  GFRA_PORTABLE u32 word() {
    if (used_ % 4 == 0) block_ = scalar::draw(frame_.plan.stream, address_, Purpose::proposal, used_ / 4);
    ++used_;
    const u32 next = block_.words[0];
    block_ = {{block_.words[1], block_.words[2], block_.words[3], 0}};
    return next;
  }

  GFRA_PORTABLE double uniform() {
    const double high = word();
    return (high + (word() >> 12) * 0x1p-20) * 0x1p-32;
  }

  GFRA_PORTABLE u32 pick(const double* sums, u32 count) {
    return first_above(sums, 0, count, uniform() * sums[count - 1]);
  }

  /// Lays the entries of a list end to end, each as long as `sums` says, and visits those on which a point of
  /// a Poisson process falls.
  GFRA_PORTABLE void walk(u32 list, const double* sums, double rate, const auto& visit) {
    const u32 end = lists_.offsets[list + 1];
    double position = 0;
    for (u32 entry = lists_.offsets[list]; entry < end && rate > 0 && !overflows_;) {
      position += scalar::exponential(word()) / rate;
      if (position >= sums[end - 1]) return;
      entry = first_above(sums, entry, end, position);
      visit(entry);
      if (!proposal_.poisson) position = sums[entry++];
    }
  }

  GFRA_PORTABLE void append(u32 entry) {
    overflows_ = packets_ + 1 == frame_.frames.frame_rows;
    if (!overflows_) entries_[packets_++] = entry;
  }

  /// Keeps the planted entries in order, and each once.
  GFRA_PORTABLE void plant(u32 entry) {
    u32 place = packets_;
    while (place > 0 && entries_[place - 1] > entry) --place;
    if (!proposal_.poisson && place > 0 && entries_[place - 1] == entry) return;
    append(entry);
    for (u32 later = packets_ - 1; !overflows_ && later > place; --later)
      entries_[later] = entries_[later - 1];
    if (!overflows_) entries_[place] = entry;
  }

  /// Picks a set by how often it sends, and returns the device to follow.
  GFRA_PORTABLE u32 plant_set(u32 size) {
    const StoppingSets& sets = proposal_.sets;
    const u32 first = sets.first_of_size[size];
    const u32 set = first + pick(sets.chances_so_far + first, sets.first_of_size[size + 1] - first);
    const u32* const members = sets.members + sets.first_members[set];
    for (u32 member = 0; member < size; ++member) plant(members[member]);
    return members[scalar::high_product(word(), size)];
  }

  GFRA_PORTABLE void plant_extra(const MixtureComponent& component, u32 followed) {
    if (followed == kNone || !frame_.has_patterns()) {
      const u32 list = frame_.head().list;
      return walk(list, lists_.chances_so_far, component.extra / lists_.load(list),
                  [&](u32 entry) { plant(entry); });
    }
    // In the first list a device's entry is its own number.
    const RepetitionView& repetition = frame_.plan.repetition;
    const double rate = component.extra / frame_.load_on_pattern(followed);
    for (u32 copy = repetition.pattern_offsets[followed]; copy < repetition.pattern_offsets[followed + 1];
         ++copy)
      walk(1 + repetition.pattern_slots[copy], lists_.chances_so_far, rate,
           [&](u32 entry) { plant(lists_.devices[entry]); });
  }

  /// The law's number of copies, given that they all fall in the pool.
  GFRA_PORTABLE u32 copies_in_pool(const MixtureComponent& component) {
    const RepetitionView& repetition = frame_.plan.repetition;
    double left = uniform() * component.chance_in_pool;
    u32 kind = 0;
    for (; kind + 1 < repetition.kinds && repetition.counts[kind + 1] <= component.size; ++kind) {
      left -= chance_of_kind_in_pool(repetition, frame_.plan.slot_table.slots, kind, component.size);
      if (left < 0) break;
    }
    return repetition.counts[kind];
  }

  GFRA_PORTABLE u32 count_copies(u32 device, bool in_pool) {
    const RepetitionView& repetition = frame_.plan.repetition;
    if (frame_.has_patterns())
      return repetition.pattern_offsets[device + 1] - repetition.pattern_offsets[device];
    if (repetition.kinds == 1) return repetition.counts[0];
    if (in_pool) return copies_in_pool(frame_.component());
    return scalar::copies_at(repetition, static_cast<float>(uniform() * frame_.plan.slot_table.slots));
  }

  GFRA_PORTABLE void draw_slots(u32 item, u32 count, u32 among, u32* slots) const {
    scalar::draw_distinct_slots(frame_.plan.stream, address_, item, count, among, scalar::Record{slots, 1});
  }

  GFRA_PORTABLE void place_packets(u32 planted) {
    const SteeredFrames& frames = frame_.frames;
    SteeredFrames::Head& head = frame_.head();
    const bool pooled = frame_.component().kind == MixtureComponent::Kind::pool;
    if (pooled) draw_slots(kNone, frame_.component().size, frame_.plan.slot_table.slots, head.pool);
    u32 copy = frame_.index * frames.frame_copies;
    for (u32 packet = 0; packet < head.packets; ++packet) {
      const u32 device = frames.devices[frame_.row(packet)] = lists_.devices[entries_[packet]];
      frames.first_copies[frame_.row(packet)] = copy;
      copy += count_copies(device, pooled && packet < planted);
    }
    frames.first_copies[frame_.row(head.packets)] = copy;
    // The followed packet goes first, since those planted beside it need its slots.
    const bool follows = head.followed != kNone && head.packets != 0;
    for (u32 turn = 0; turn < head.packets; ++turn) {
      const u32 packet = !follows || turn > head.followed ? turn : turn == 0 ? head.followed : turn - 1;
      place_packet(packet, pooled && packet < planted, follows && !pooled && packet < planted && turn != 0);
    }
  }

  GFRA_PORTABLE void place_packet(u32 packet, bool in_pool, bool beside_followed) {
    const RepetitionView& repetition = frame_.plan.repetition;
    const SteeredFrames::Head& head = frame_.head();
    u32* const slots = frame_.frames.slots + frame_.first_copy(packet);
    const u32 count = frame_.copies(packet);
    if (proposal_.single_slots) {
      slots[0] = 0;
      return;
    }
    if (frame_.has_patterns()) {
      for (u32 copy = 0; copy < count; ++copy)
        slots[copy] = repetition.pattern_slots[repetition.pattern_offsets[frame_.device(packet)] + copy];
      return;
    }
    const u32 fixed = beside_followed ? 1 : 0;
    draw_slots(packet, count - fixed,
               in_pool ? frame_.component().size : frame_.plan.slot_table.slots - fixed, slots + fixed);
    for (u32 copy = 0; in_pool && copy < count; ++copy) slots[copy] = head.pool[slots[copy]];
    if (!beside_followed) return;
    slots[0] = frame_.frames.slots[frame_.first_copy(head.followed) +
                                   scalar::high_product(word(), frame_.copies(head.followed))];
    for (u32 copy = 1; copy < count; ++copy) slots[copy] += slots[copy] >= slots[0] ? 1 : 0;
  }

  const SteeredFrame& frame_;
  const ProposalView& proposal_;
  const SenderLists& lists_;
  scalar::Frames address_;
  u32* entries_;
  u32 packets_ = 0;
  bool overflows_ = false;
  scalar::Draw block_{};
  u32 used_ = 0;
};

/// Each part of the channel, of mean m and unit variance, becomes one of mean s m and variance s.
GFRA_PORTABLE void tilt_fading(const SteeredFrame& frame, u32 packet, u32 source, const Tilt& tilt) {
  const MateDirections directions(frame, packet, source);
  double* const steady = directions.steady();
  double* const fading = directions.fading();
  const double along = sqrt(tilt.along);
  const double across = sqrt(tilt.across);
  for (u32 word = 0; word < directions.words(); ++word) {
    const double all_along = (tilt.along - 1) * steady[word] + along * fading[word];
    fading[word] = (tilt.across - tilt.along) * steady[word] + (across - along) * fading[word];
    steady[word] = all_along;
  }
  directions.keep_across(fading);
  for (u32 word = 0; word < directions.words(); ++word)
    frame.set_drawn(source, kFading + word, steady[word] + fading[word]);
}

/// Once the copies have made the model's draws. The mates go first, since the followed packet's fading is
/// tilted by where theirs points.
GFRA_PORTABLE void tilt_draws(const SteeredFrame& frame) {
  const ChannelView& channel = frame.plan.channel;
  const u32 followed = frame.head().followed;
  if (followed == kNone || frame.head().packets == 0 || frame.frames.drawn_words == 0) return;
  const Tilt& tilt = frame.component().tilt;
  const bool errs = channel.power_error != 0;
  frame.for_each_mate(
      followed, frame.first_copy(followed), frame.end_copy(followed),
      [&](u32 /*mate*/, u32 source, bool first) {
        if (first && errs)
          frame.set_drawn(source, kDeviations, frame.drawn(source, kDeviations) + tilt.others_error);
        for (u32 field = kFading; first && field < frame.frames.drawn_words; ++field)
          frame.set_drawn(source, field, frame.drawn(source, field) * sqrt(tilt.others_fading));
      });
  for (u32 source = frame.first_copy(followed); source < frame.end_source(followed); ++source) {
    if (errs) frame.set_drawn(source, kDeviations, frame.drawn(source, kDeviations) + tilt.own_error);
    if (channel.scatter != nullptr) tilt_fading(frame, followed, source, tilt);
  }
  for (u32 copy = frame.first_copy(followed); channel.coded && copy < frame.end_copy(followed); ++copy)
    frame.set_drawn(copy, kCodeNoise, frame.drawn(copy, kCodeNoise) * tilt.code_noise);
}

}  // namespace gfra::core
