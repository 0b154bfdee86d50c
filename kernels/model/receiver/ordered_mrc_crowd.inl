// The paper's receiver on one crowded slot, a packet to a lane. Decoding stops at the first failure, which in
// a crowd comes early, so taking the strongest in turn costs far less than looking at every pair.

namespace ordered_mrc {

/// One packet's signal, broadcast from a record of vectors.
struct OneLane {
  const u32* base;
  Offset stride;
  [[nodiscard]] GFRA_LANES Word word(Offset field) const { return base[field * stride]; }
  [[nodiscard]] GFRA_LANES Real real(Offset field) const { return from_bits(word(field)); }
};

/// kScratch is 1 for the packets that are still in the slot.
GFRA_LANES void decode_crowd(const PlanView& plan, PacketRecords packets, u32 count) {
  const u32 vectors = (count + kLanes - 1) / kLanes;
  for (u32 vector = 0; vector < vectors; ++vector) {
    packets[vector].set(kScratch, one_if(lane_index() + vector * kLanes < count));
    packets[vector].set(kOutcome, kLost);
  }
  for (u32 turn = 0; turn < count; ++turn) {
    // The strongest of each lane, then the strongest of those.
    Word strength = 0U;
    Word device = kNone;
    Word where = 0U;
    for (u32 vector = 0; vector < vectors; ++vector) {
      const Record packet = packets[vector];
      const Word its_strength = packets.signal(vector).word(kStrength);
      const Mask better =
          packet.word(kScratch) == 1U && ranks_above(its_strength, packet.word(kDevice), strength, device);
      strength = select(better, its_strength, strength);
      device = select(better, packet.word(kDevice), device);
      where = select(better, vector, where);
    }
    const Lanes strengths(strength);
    const Lanes owners(device);
    u32 top = 0;
    for (u32 lane = 0; lane < kLanes; ++lane) {
      if (scalar::ranks_above(strengths.at[lane], owners.at[lane], strengths.at[top], owners.at[top]))
        top = lane;
    }
    const Record home = packets[Lanes(where).at[top]];
    home.from(kScratch).base[top] = 0;

    const OneLane signal{home.from(kSignal).base + top, home.stride};
    const Real inverse = inverse_budget_of(signal, plan.channel, plan.receiver);
    Word interference = interference_alone(inverse);
    for (u32 vector = 0; vector < vectors; ++vector) {
      const Word added = interference_from(cross_gain(signal, packets.signal(vector), plan.channel), inverse);
      interference = min(add_if(packets[vector].word(kScratch) == 1U, interference, added), kBudgetExceeded);
    }
    if (Lanes(interference).sum() >= kBudgetExceeded) return;
    home.from(kOutcome).base[top] = 0;
  }
}

}  // namespace ordered_mrc
