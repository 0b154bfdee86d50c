// Successive interference cancellation, without a sort: every pair of packets in a slot puts a load
// on its stronger member, a packet whose load is fatal fails, and a failure stops all below it.

/// Stronger first, and the lower index on a tie.
GFRA_LANES Mask outranks(Word strength, Word device, Word other_strength, Word other_device) {
  return other_strength < add_if(device < other_device, strength, 1U);
}

GFRA_LANES Word load_alone(Real fragility) { return select(Real(0.0F) < fragility, 0U, Word(kFatalLoad)); }

/// The product, rounded, and at most kFatalLoad. Adding 2^23 leaves it in the low bits of a float.
GFRA_LANES Word load_from(Real overlap, Real fragility) {
  return bits_of(min(fma(overlap, fragility, 0x1p23F), 0x1p23F + kFatalLoad)) & 0x7fffffU;
}

GFRA_LANES Mask survives(Word load) { return load < kFatalLoad; }

/// A member's record is these words, then its signal. kStopped tells the others whether it failed.
enum MemberField : std::uint8_t { kSlot, kLoad, kStopped, kDevice, kSignal };

/// Up to kSmallNetwork packets in each lane.
struct Members {
  Record first;
  Offset words;  ///< In one record.

  GFRA_LANES Record operator[](Offset member) const { return first.from(member * words); }
  [[nodiscard]] GFRA_LANES Mask decoded(Offset member) const { return survives((*this)[member].word(kLoad)); }
};

/// The packets of one slot, in any order; or every device of a frame, in order, each in its own kSlot.
enum class Company : std::uint8_t { one_slot, whole_frame };

template <Company kCompany>
GFRA_LANES Mask outranks(Members members, u32 i, u32 j) {
  const Word strength = members[i].word(kSignal + Offset{kStrength});
  const Word other = members[j].word(kSignal + Offset{kStrength});
  if constexpr (kCompany == Company::whole_frame) return i < j ? other < strength + 1U : other < strength;
  return outranks(strength, members[i].word(kDevice), other, members[j].word(kDevice));
}

/// Among the packets of one slot, the strongest failure stops all below it.
GFRA_LANES void stop_in_slot(Members members, u32 count) {
  Word strength = 0U;
  Word device = kNone;
  for (u32 i = 0; i < count; ++i) {
    const Word its_strength = members[i].word(kSignal + Offset{kStrength});
    const Mask higher =
        !members.decoded(i) && outranks(its_strength, members[i].word(kDevice), strength, device);
    strength = select(higher, its_strength, strength);
    device = select(higher, members[i].word(kDevice), device);
  }
  for (u32 i = 0; i < count; ++i) {
    const Mask below =
        outranks(strength, device, members[i].word(kSignal + Offset{kStrength}), members[i].word(kDevice));
    members[i].set(kLoad, select(below, Word(kFatalLoad), members[i].word(kLoad)));
  }
}

/// The same for all the slots of a frame at once. kStopped is a failure's strength plus one, or else zero.
GFRA_LANES void stop_in_frame(Members members, u32 count) {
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
    members[i].set(kLoad, select(members[i].word(kSignal + Offset{kStrength}) < top, Word(kFatalLoad),
                                 members[i].word(kLoad)));
  }
}

/// Decodes `count` members whose kLoad holds their load alone; it ends fatal for those that are lost.
template <Company kCompany>
GFRA_LANES void cancel(Members members, u32 count, const ChannelView& channel) {
  constexpr bool kAllMeet = kCompany == Company::one_slot;
  for (u32 i = 1; i < count; ++i) {
    const Record a = members[i];
    Word a_load = a.word(kLoad);
    for (u32 j = 0; j < i; ++j) {
      const Record b = members[j];
      const Mask meet = kAllMeet ? all_lanes() : a.word(kSlot) == b.word(kSlot);
      if (kLanes == 1 && !any(meet)) continue;
      const Real shared = overlap(a.from(kSignal), b.from(kSignal), channel);
      const Mask a_first = outranks<kCompany>(members, i, j);
      const Real victim = select(a_first, a.from(kSignal).real(kFragility), b.from(kSignal).real(kFragility));
      const Word load = select(meet, load_from(shared, victim), 0U);
      a_load = add_if(a_first, a_load, load);
      b.set(kLoad, select(a_first, b.word(kLoad), b.word(kLoad) + load));
    }
    a.set(kLoad, a_load);
  }
  kAllMeet ? stop_in_slot(members, count) : stop_in_frame(members, count);
}
