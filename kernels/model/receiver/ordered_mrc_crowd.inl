// One crowded slot, a packet to a lane. Decoding stops at the first failure, which in a crowd comes
// early, so taking the strongest in turn costs far less than looking at every pair.

/// One packet's signal, broadcast from a record of vectors.
struct OneLane {
  const u32* base;
  [[nodiscard]] GFRA_LANES Word word(Offset field) const { return base[field * kLanes]; }
  [[nodiscard]] GFRA_LANES Real real(Offset field) const { return from_bits(word(field)); }
};

/// Decodes the `count` devices listed at `devices`, and returns how many got through.
inline u32 decode_crowd(const PlanView& plan, u64 frame, u32* devices, u32 count, SimulationScratch& scratch,
                        DeviceCounts* per_device) {
  const u32 words = kSignal + plan.channel.signal_words();
  const u32 vectors = (count + kLanes - 1) / kLanes;
  const PacketRecords members{{scratch.members.reserve(std::size_t{vectors} * words * kLanes), kLanes}, words};
  store(devices + count, 0U);
  for (u32 vector = 0; vector < vectors; ++vector) {
    const Record member = members[vector];
    const Word device = load(devices + std::size_t{vector} * kLanes);
    receive(plan.stream, plan.channel, frames_at(frame, 0U), device, device, member.from(kSignal));
    member.set(kDevice, device);
    member.set(kSlot, one_if(lane_index() + vector * kLanes < count));  // Still to be decoded.
  }
  for (u32 i = 0; per_device != nullptr && i < count; ++i) ++per_device[devices[i]].sent;

  for (u32 decoded = 0; decoded < count; ++decoded) {
    // The strongest of each lane, then the strongest of those.
    Word strength = 0U;
    Word device = kNone;
    Word where = 0U;
    for (u32 vector = 0; vector < vectors; ++vector) {
      const Record member = members[vector];
      const Word its_strength = member.from(kSignal).word(kStrength);
      const Mask better =
          member.word(kSlot) == 1U && ranks_above(its_strength, member.word(kDevice), strength, device);
      strength = select(better, its_strength, strength);
      device = select(better, member.word(kDevice), device);
      where = select(better, vector, where);
    }
    const Lanes strengths(strength);
    const Lanes owners(device);
    u32 top = 0;
    for (u32 lane = 1; lane < kLanes; ++lane) {
      if (scalar::ranks_above(strengths.at[lane], owners.at[lane], strengths.at[top], owners.at[top]))
        top = lane;
    }
    const Record home = members[Lanes(where).at[top]];
    home.from(kSlot).base[top] = 0;

    const OneLane signal{home.from(kSignal).base + top};
    const Real inverse_budget = signal.real(kInverseBudget);
    Word loads = interference_alone(inverse_budget);
    for (u32 vector = 0; vector < vectors; ++vector) {
      const Word added = interference_from(cross_gain(signal, members[vector].from(kSignal), plan.channel), inverse_budget);
      loads = min(loads + select(members[vector].word(kSlot) == 1U, added, 0U), kBudgetExceeded);
    }
    if (!scalar::within_budget(static_cast<u32>(Lanes(loads).sum()))) return decoded;
    if (per_device != nullptr) ++per_device[owners.at[top]].decoded;
  }
  return count;
}
