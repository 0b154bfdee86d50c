// Chooses a steered frame's senders and their slots. A component first plants its own packets; every other
// device then sends as the model says. weigh.hpp has the chance of each step here, and the two must change
// together.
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

class ProposalSampler {
 public:
  GFRA_PORTABLE ProposalSampler(const SteeredFrame& frame, u64 number)
      : frame_(frame),
        proposal_(frame.proposal),
        lists_(frame.proposal.lists),
        random_(frame.plan.stream, number, 0),
        entries_(frame.frames.entries + frame.row(0)) {}

  GFRA_PORTABLE void run() {
    SteeredFrames::Head& head = frame_.head();
    head.component = pick(proposal_.shares_so_far, proposal_.count);
    head.luck = random_.word();
    const MixtureComponent& component = frame_.component();
    const u32 law = component.followed_law;
    head.list = pick(lists_.lists_so_far + std::size_t{law} * lists_.first_lists, lists_.first_lists);
    const u32 first = lists_.offsets[head.list];
    const u32 followed =
        component.kind == Planting::Kind::load ? kNone
        : component.kind == Planting::Kind::set
            ? plant_set(component.size)
            : first + pick(lists_.weights(law) + first, lists_.offsets[head.list + 1] - first);
    if (followed != kNone) plant(followed);
    GFRA_NO_UNROLL
    for (u32 by_law = 0; by_law < 2; ++by_law)
      plant_extra(by_law != 0 ? component.extra_by_law : component.extra,
                  by_law != 0 ? component.law : kByTraffic, followed);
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
    place_packets(followed == kNone ? 0 : planted);
  }

 private:
  GFRA_PORTABLE u32 pick(const double* sums, u32 count) {
    return count == 1 ? 0 : first_above(sums, 0, count, random_.uniform() * sums[count - 1]);
  }

  /// Lays the entries of a list end to end, each as long as `sums` says, and visits those on which a point of
  /// a Poisson process falls.
  GFRA_PORTABLE void walk(u32 list, const double* sums, double rate, const auto& visit) {
    const u32 end = lists_.offsets[list + 1];
    double position = 0;
    for (u32 entry = lists_.offsets[list]; entry < end && rate > 0 && !overflows_;) {
      position += scalar::exponential(random_.word()) / rate;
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
    return members[random_.below(size)];
  }

  /// With patterns a frame is drawn from the first list, in which a device's entry is its own number.
  GFRA_PORTABLE void plant_extra(double mean, u32 law, u32 followed) {
    if (mean == 0) return;
    const double rate = frame_.planting_rate(mean, law, followed);
    frame_.for_each_list_beside(followed, [&](u32 list) {
      walk(list, lists_.weights(law), rate,
           [&](u32 entry) { plant(frame_.has_patterns() ? lists_.devices[entry] : entry); });
    });
  }

  GFRA_PORTABLE u32 count_copies(u32 packet, bool planted) {
    const RepetitionView& repetition = frame_.plan.repetition;
    if (const u32 device = frame_.device(packet); frame_.has_patterns())
      return repetition.pattern_offsets[device + 1] - repetition.pattern_offsets[device];
    if (repetition.kinds == 1) return repetition.counts[0];
    const MixtureComponent& component = frame_.component();
    const Tilt& tilt = component.tilts[packet == frame_.head().followed ? kFollowed : kMate][kCopyKind];
    const u32 kind = planted && random_.happens(tilt.blind)    ? random_.below(component.fitting_kinds)
                     : planted && random_.happens(tilt.chance) ? static_cast<u32>(tilt.value)
                                                               : random_.outcome(proposal_, kCopyKind);
    frame_.set_drawn(frame_.first_copy(packet), kCopyKind, kind);
    return repetition.counts[kind];
  }

  /// Poisson senders have no order of their own. They are shuffled, or a planted one would win every tie.
  GFRA_PORTABLE void rank_for_ties(u32 packet) {
    u32* const ties = frame_.frames.ties + frame_.row(0);
    const u32 other = proposal_.poisson ? random_.below(packet + 1) : packet;
    if (other != packet) ties[packet] = ties[other];
    ties[other] = proposal_.poisson ? packet : frame_.device(packet);
  }

  GFRA_PORTABLE void draw_slots(u32 item, u32 count, u32 among, u32* slots) const {
    scalar::draw_distinct_slots(frame_.plan.stream, random_.address(), item, count, among,
                                scalar::Record{slots, 1});
  }

  /// The first so many packets were `planted` with a followed one, which is among them.
  GFRA_PORTABLE void place_packets(u32 planted) {
    const SteeredFrames& frames = frame_.frames;
    SteeredFrames::Head& head = frame_.head();
    const bool pooled = frame_.component().kind == Planting::Kind::pool;
    if (pooled) draw_slots(kNone, frame_.component().size, frame_.plan.slot_table.slots, head.pool);
    u32 copy = frame_.index * frames.frame_copies;
    for (u32 packet = 0; packet < head.packets; ++packet) {
      frames.devices[frame_.row(packet)] = lists_.devices[entries_[packet]];
      rank_for_ties(packet);
      frames.first_copies[frame_.row(packet)] = copy;
      copy += count_copies(packet, packet < planted);
    }
    frames.first_copies[frame_.row(head.packets)] = copy;
    // The followed packet goes first, since those planted beside it need its slots.
    for (u32 turn = 0; turn < head.packets; ++turn) {
      const u32 packet = planted == 0 || turn > head.followed ? turn : turn == 0 ? head.followed : turn - 1;
      place_packet(packet, pooled && packet < planted, !pooled && packet < planted && turn != 0);
    }
  }

  GFRA_PORTABLE void place_packet(u32 packet, bool in_pool, bool beside_followed) {
    const RepetitionView& repetition = frame_.plan.repetition;
    u32* const slots = frame_.frames.slots + frame_.first_copy(packet);
    const u32 count = frame_.copies(packet);
    if (proposal_.single_slots) {
      slots[0] = 0;
    } else if (frame_.has_patterns()) {
      for (u32 copy = 0; copy < count; ++copy)
        slots[copy] = repetition.pattern_slots[repetition.pattern_offsets[frame_.device(packet)] + copy];
    } else if (beside_followed) {
      place_beside_followed(packet, count, slots);
    } else {
      draw_slots(packet, count, in_pool ? frame_.component().size : frame_.plan.slot_table.slots, slots);
      for (u32 copy = 0; in_pool && copy < count; ++copy) slots[copy] = frame_.head().pool[slots[copy]];
    }
  }

  /// Either one copy goes to a slot of the followed packet's, and the rest anywhere else; or some number of
  /// them do, and the rest keep out of all its slots.
  GFRA_PORTABLE void place_beside_followed(u32 packet, u32 count, u32* slots) {
    const u32 all_slots = frame_.plan.slot_table.slots;
    const u32* const followed_slots = frame_.frames.slots + frame_.first_copy(frame_.head().followed);
    const u32 followed_count = frame_.copies(frame_.head().followed);
    const bool overlaps = random_.happens(frame_.component().overlap);
    const Overlaps range(count, followed_count, all_slots);
    const u32 shared = overlaps ? range.least + random_.below(range.count()) : 1;
    draw_slots(packet + (1U << scalar::kCopyShift), shared, followed_count, slots);
    for (u32 copy = 0; copy < shared; ++copy) slots[copy] = followed_slots[slots[copy]];
    const u32* const barred = overlaps ? followed_slots : slots;
    const u32 barred_count = overlaps ? followed_count : 1;
    draw_slots(packet, count - shared, all_slots - barred_count, slots + shared);
    for (u32 copy = shared; copy < count; ++copy) {
      // From its place among the slots that are not barred, to its place among all.
      const u32 place = slots[copy];
      for (u32 last = kNone; last != slots[copy];) {
        last = slots[copy];
        slots[copy] = place;
        for (u32 index = 0; index < barred_count; ++index) slots[copy] += barred[index] <= last ? 1 : 0;
      }
    }
  }

  const SteeredFrame& frame_;
  const ProposalView& proposal_;
  const SenderLists& lists_;
  SerialDraws random_;
  u32* entries_;
  u32 packets_ = 0;
  bool overflows_ = false;
};

}  // namespace gfra::core
