// Successive interference cancellation, without a sort: every pair of packets in a slot puts a load
// on its stronger member, a packet whose load is fatal fails, and a failure stops all below it.

/// Stronger first, and the lower index on a tie.
GFRA_LANES Mask ranks_above(Word strength, Word device, Word other_strength, Word other_device) {
  return other_strength < add_if(device < other_device, strength, 1U);
}

GFRA_LANES Word interference_alone(Real inverse_budget) { return select(Real(0.0F) < inverse_budget, 0U, Word(kBudgetExceeded)); }

/// The product, rounded, and at most kBudgetExceeded. Adding 2^23 leaves it in the low bits of a float.
GFRA_LANES Word interference_from(Real cross_gain, Real inverse_budget) {
  return bits_of(min(fma(cross_gain, inverse_budget, 0x1p23F), 0x1p23F + kBudgetExceeded)) & 0x7fffffU;
}

GFRA_LANES Mask within_budget(Word load) { return load < kBudgetExceeded; }

/// A member's record is these words, then its signal. kStopped tells the others whether it failed.
enum PacketField : std::uint8_t { kSlot, kInterference, kStopped, kDevice, kSignal };

/// Up to kSmallNetwork packets in each lane.
struct PacketRecords {
  Record first;
  Offset words;  ///< In one record.

  GFRA_LANES Record operator[](Offset member) const { return first.from(member * words); }
  [[nodiscard]] GFRA_LANES Mask decoded(Offset member) const { return within_budget((*this)[member].word(kInterference)); }
};

/// The packets of one slot, in any order; or every device of a frame, in order, each in its own kSlot.
enum class Grouping : std::uint8_t { one_slot, whole_frame };

template <Grouping kGrouping>
GFRA_LANES Mask ranks_above(PacketRecords members, u32 i, u32 j) {
  const Word strength = members[i].word(kSignal + Offset{kStrength});
  const Word other = members[j].word(kSignal + Offset{kStrength});
  if constexpr (kGrouping == Grouping::whole_frame) return i < j ? other < strength + 1U : other < strength;
  return ranks_above(strength, members[i].word(kDevice), other, members[j].word(kDevice));
}

/// Among the packets of one slot, the strongest failure stops all below it.
GFRA_LANES void stop_in_slot(PacketRecords members, u32 count) {
  Word strength = 0U;
  Word device = kNone;
  for (u32 i = 0; i < count; ++i) {
    const Word its_strength = members[i].word(kSignal + Offset{kStrength});
    const Mask higher =
        !members.decoded(i) && ranks_above(its_strength, members[i].word(kDevice), strength, device);
    strength = select(higher, its_strength, strength);
    device = select(higher, members[i].word(kDevice), device);
  }
  for (u32 i = 0; i < count; ++i) {
    const Mask below =
        ranks_above(strength, device, members[i].word(kSignal + Offset{kStrength}), members[i].word(kDevice));
    members[i].set(kInterference, select(below, Word(kBudgetExceeded), members[i].word(kInterference)));
  }
}

/// The same for all the slots of a frame at once. kStopped is a failure's strength plus one, or else zero.
GFRA_LANES void stop_in_frame(PacketRecords members, u32 count) {
  for (u32 i = 0; i < count; ++i)
    members[i].set(kStopped,
                   select(members.decoded(i), 0U, members[i].word(kSignal + Offset{kStrength}) + 1U));
  for (u32 i = 0; i < count; ++i) {
    if (kLanes == 1 && !any(members.decoded(i))) continue;
    const Word slot = members[i].word(kSlot);
    Word top = 1U;
    for (u32 j = i + 1; j < count; ++j)
      top = max_if(members[j].word(kSlot) == slot, top, members[j].word(kStopped));
    top = top - 1U;  // A later device loses a tie.
    for (u32 j = 0; j < i; ++j) top = max_if(members[j].word(kSlot) == slot, top, members[j].word(kStopped));
    members[i].set(kInterference, select(members[i].word(kSignal + Offset{kStrength}) < top, Word(kBudgetExceeded),
                                 members[i].word(kInterference)));
  }
}

/// Decodes `count` members whose kInterference holds their load alone; it ends fatal for those that are lost.
template <Grouping kGrouping>
GFRA_LANES void cancel(PacketRecords members, u32 count, const ChannelView& channel) {
  constexpr bool kAllMeet = kGrouping == Grouping::one_slot;
  for (u32 i = 1; i < count; ++i) {
    const Record a = members[i];
    Word a_interference = a.word(kInterference);
    for (u32 j = 0; j < i; ++j) {
      const Record b = members[j];
      const Mask meet = kAllMeet ? all_lanes() : a.word(kSlot) == b.word(kSlot);
      if (kLanes == 1 && !any(meet)) continue;
      const Real shared = cross_gain(a.from(kSignal), b.from(kSignal), channel);
      const Mask a_first = ranks_above<kGrouping>(members, i, j);
      const Real victim = select(a_first, a.from(kSignal).real(kInverseBudget), b.from(kSignal).real(kInverseBudget));
      const Word load = select(meet, interference_from(shared, victim), 0U);
      a_interference = add_if(a_first, a_interference, load);
      b.set(kInterference, select(a_first, b.word(kInterference), b.word(kInterference) + load));
    }
    a.set(kInterference, a_interference);
  }
  kAllMeet ? stop_in_slot(members, count) : stop_in_frame(members, count);
}
