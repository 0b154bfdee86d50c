// Successive interference cancellation, without a sort: every pair of packets in a slot puts a load
// on its stronger member, a packet whose load is fatal fails, and a failure stops all below it.

/// Stronger first, and the lower index on a tie.
GFRA_LANES Mask outranks(Word strength, Word device, Word other_strength, Word other_device) {
  return other_strength < strength || (other_strength == strength && device < other_device);
}

GFRA_LANES Word load_alone(Real fragility) { return select(Real(0.0F) < fragility, 0U, Word(kFatalLoad)); }

/// At most kFatalLoad, so that the loads of a small network add up to less than 2^31.
GFRA_LANES Word load_from(Real overlap, Real fragility) {
  return nearest(min(overlap * fragility, static_cast<float>(kFatalLoad)));
}

GFRA_LANES Mask survives(Word load) { return load < kFatalLoad; }

/// A member's record is these words, then its signal.
enum MemberField : std::uint8_t { kSlot, kLoad, kDevice, kSignal };

/// Up to kSmallNetwork packets in each lane.
struct Members {
  Record first;
  u32 words;  ///< In one record.

  GFRA_LANES Record operator[](u32 member) const { return first.from(member * words); }
  [[nodiscard]] GFRA_LANES Mask decoded(u32 member) const { return survives((*this)[member].word(kLoad)); }
};

GFRA_LANES Mask outranks(Record a, Record b) {
  return outranks(a.from(kSignal).word(kStrength), a.word(kDevice), b.from(kSignal).word(kStrength),
                  b.word(kDevice));
}

/// Decodes `count` members whose kLoad holds their load alone; it ends fatal for those that are lost.
/// With kOneSlot they all meet; otherwise only those whose kSlot is equal.
template <bool kOneSlot>
GFRA_LANES void cancel(Members members, u32 count, u32 antennas) {
  for (u32 i = 1; i < count; ++i) {
    const Record a = members[i];
    Word a_load = a.word(kLoad);
    for (u32 j = 0; j < i; ++j) {
      const Record b = members[j];
      const Mask meet = kOneSlot ? all_lanes() : a.word(kSlot) == b.word(kSlot);
      if (kLanes == 1 && !any(meet)) continue;
      const Mask a_first = outranks(a, b);
      const Real victim = select(a_first, a.from(kSignal).real(kFragility), b.from(kSignal).real(kFragility));
      const Word load = select(meet, load_from(overlap(a.from(kSignal), b.from(kSignal), antennas), victim), 0U);
      a_load = a_load + select(a_first, load, 0U);
      b.set(kLoad, b.word(kLoad) + select(a_first, 0U, load));
    }
    a.set(kLoad, min(a_load, kFatalLoad));
  }
  for (u32 i = 1; i < count; ++i) {
    const Record a = members[i];
    Word a_load = a.word(kLoad);
    for (u32 j = 0; j < i; ++j) {
      const Record b = members[j];
      const Mask meet = kOneSlot ? all_lanes() : a.word(kSlot) == b.word(kSlot);
      if (kLanes == 1 && !any(meet)) continue;
      const Mask a_first = outranks(a, b);
      const Word b_load = b.word(kLoad);
      b.set(kLoad, select(meet && a_first && !survives(a_load), Word(kFatalLoad), b_load));
      a_load = select(meet && !a_first && !survives(b_load), Word(kFatalLoad), a_load);
    }
    a.set(kLoad, a_load);
  }
}
