// The paper's receiver: maximum-ratio combining, the strongest packet first, and a stop at the first failure.
//
// Done literally, that sorts every slot, which vectors and warps do badly. No sort is needed. When its turn
// comes, a packet meets exactly the packets that are weaker than it, and it is decoded if their interference
// stays within its budget. So each pair of packets adds interference to its stronger member, in any order,
// and then the strongest packet over its budget takes all below it along.
//
// Interference is added in fixed point, as a share of the budget, so the sum is the same in any order and
// every back end gets the same integers.

namespace ordered_mrc {

/// A packet's kOutcome adds up its interference, and the whole budget is this much.
inline constexpr u32 kBudgetExceeded = kLost;

/// kBudgetExceeded over the interference that a packet can bear, or zero if noise alone defeats it. In units
/// of the noise, with r = |h_i|^2, SINR > threshold is the same as sum_j |h_j' h_i|^2 < r (r / threshold -
/// 1).
GFRA_LANES Real inverse_budget(Real snr, Real inverse_threshold) {
  const Real budget = snr * fma(snr, inverse_threshold, -1.0F);
  return select(Real(0.0F) < budget, static_cast<float>(kBudgetExceeded) / max(budget, 1e-30F), 0.0F);
}

/// On a fixed channel the host has worked it out in double precision.
template <class Signal>
GFRA_LANES Real inverse_budget_of(const Signal& signal, const ChannelView& channel,
                                  const ReceiverView& receiver) {
  if (channel.fixed) return signal.real(kInverseBudget);
  return inverse_budget(signal.real(kStrength), inverse_threshold_of(signal, channel, receiver));
}

GFRA_LANES Word interference_alone(Real inverse_budget) {
  return select(Real(0.0F) < inverse_budget, 0U, Word(kBudgetExceeded));
}

/// The product, rounded, and at most kBudgetExceeded. Adding 2^23 leaves it in the low bits of a float.
GFRA_LANES Word interference_from(Real cross_gain, Real inverse_budget) {
  return bits_of(min(fma(cross_gain, inverse_budget, 0x1p23F), 0x1p23F + kBudgetExceeded)) & 0x7fffffU;
}

GFRA_LANES Mask within_budget(Word interference) { return interference < kBudgetExceeded; }

/// Sets a packet's budget, and returns its interference before it has met anybody.
GFRA_LANES Word begin_packet(Record signal, const ChannelView& channel, const ReceiverView& receiver) {
  const Real inverse = inverse_budget_of(signal, channel, receiver);
  if (!channel.fixed) signal.set_real(kInverseBudget, inverse);
  return interference_alone(inverse);
}

/// The packets of one slot, in any order; or every device of a frame, in order, each in its own kSlot.
enum class Grouping : std::uint8_t { one_slot, whole_frame };

template <Grouping kGrouping>
GFRA_LANES Mask comes_first(PacketRecords packets, u32 i, u32 j) {
  const Word strength = packets.signal(i).word(kStrength);
  const Word other = packets.signal(j).word(kStrength);
  if constexpr (kGrouping == Grouping::whole_frame) return i < j ? other < strength + 1U : other < strength;
  return ranks_above(strength, packets[i].word(kDevice), other, packets[j].word(kDevice));
}

/// For every pair that shares a slot, adds the weaker packet's interference to the stronger one.
template <Grouping kGrouping>
GFRA_LANES void add_interference(PacketRecords packets, u32 count, const ChannelView& channel) {
  for (u32 i = 1; i < count; ++i) {
    const Record a = packets[i];
    Word on_a = a.word(kOutcome);
    for (u32 j = 0; j < i; ++j) {
      const Record b = packets[j];
      const Mask meet = kGrouping == Grouping::one_slot ? all_lanes() : a.word(kSlot) == b.word(kSlot);
      if (kLanes == 1 && !any(meet)) continue;
      const Real gain = cross_gain(packets.signal(i), packets.signal(j), channel);
      const Mask a_first = comes_first<kGrouping>(packets, i, j);
      const Real inverse =
          select(a_first, packets.signal(i).real(kInverseBudget), packets.signal(j).real(kInverseBudget));
      const Word added = select(meet, interference_from(gain, inverse), 0U);
      on_a = add_if(a_first, on_a, added);
      b.set(kOutcome, add_if(!a_first, b.word(kOutcome), added));
    }
    a.set(kOutcome, on_a);
  }
}

GFRA_LANES void decode_slot(const ChannelView& channel, const ReceiverView& receiver, PacketRecords packets,
                            u32 count) {
  for (u32 i = 0; i < count; ++i)
    packets[i].set(kOutcome, begin_packet(packets.signal(i), channel, receiver));
  add_interference<Grouping::one_slot>(packets, count, channel);
  // Find the strongest failure, and lose all below it.
  Word strength = 0U;
  Word device = kNone;
  for (u32 i = 0; i < count; ++i) {
    const Word its_strength = packets.signal(i).word(kStrength);
    const Mask higher =
        !packets.decoded(i) && ranks_above(its_strength, packets[i].word(kDevice), strength, device);
    strength = select(higher, its_strength, strength);
    device = select(higher, packets[i].word(kDevice), device);
  }
  for (u32 i = 0; i < count; ++i) {
    const Mask below =
        ranks_above(strength, device, packets.signal(i).word(kStrength), packets[i].word(kDevice));
    packets[i].set(kOutcome, select(below, Word(kLost), packets[i].word(kOutcome)));
  }
}

/// All the slots of a small network's frame at once.
GFRA_LANES void decode_frame(const PlanView& plan, PacketRecords packets, u32 devices) {
  for (u32 i = 0; i < devices; ++i) {
    const bool anyone = kLanes > 1 || any(sends(packets[i]));
    packets[i].set(kOutcome, anyone ? begin_packet(packets.signal(i), plan.channel, plan.receiver) +
                                          (packets[i].word(kSlot) & kSilent)
                                    : kLost);
  }
  add_interference<Grouping::whole_frame>(packets, devices, plan.channel);
  // kScratch is a failure's strength plus one, or else zero.
  for (u32 i = 0; i < devices; ++i)
    packets[i].set(kScratch, select(packets.decoded(i), 0U, packets.signal(i).word(kStrength) + 1U));
  for (u32 i = 0; i < devices; ++i) {
    if (kLanes == 1 && !any(packets.decoded(i))) continue;
    const Word slot = packets[i].word(kSlot);
    Word failure = 1U;
    for (u32 j = i + 1; j < devices; ++j)
      failure = max_if(packets[j].word(kSlot) == slot, failure, packets[j].word(kScratch));
    failure = failure - 1U;  // A later device loses a tie.
    for (u32 j = 0; j < i; ++j)
      failure = max_if(packets[j].word(kSlot) == slot, failure, packets[j].word(kScratch));
    packets[i].set(kOutcome, select(packets.signal(i).word(kStrength) < failure, Word(kLost),
                                    packets[i].word(kOutcome)));
  }
}

/// On a fixed channel the ranking and every pair's interference never change, so they are only looked up.
/// Devices are taken strongest first, and a failure stops its slot for the rest. The kScratch words hold the
/// slots in that order. With few slots, the stopped ones are the bits of a word. Otherwise a device that
/// passes wipes its kScratch, so that those left are the stopped slots.
GFRA_LANES void decode_frame_by_table(const PairTableView& pairs, PacketRecords packets, u32 devices,
                                      u32 slots) {
  for (u32 rank = 0; rank < devices; ++rank)
    packets[rank].set(kScratch, packets[pairs.by_rank[rank]].word(kSlot));
  Word stopped_slots = 0U;
  for (u32 rank = 0; rank < devices; ++rank) {
    const Word slot = packets[rank].word(kScratch);
    const u32* from = pairs.interference + Offset{rank} * (devices + 1);
    Word interference = (slot & kSilent) + *from;
    Record weaker = packets[rank];
    GFRA_NO_UNROLL
    for (u32 left = devices - 1 - rank; left != 0; --left) {
      weaker = weaker.from(packets.words);
      interference = add_if(weaker.word(kScratch) == slot, interference, *++from);
    }
    if (slots <= 32) {
      const Word bit = one_if(slot < kSilent) << (slot & 31U);
      interference = add_if(!((stopped_slots & bit) == 0U), interference, kLost);
      stopped_slots = stopped_slots | add_if(!within_budget(interference), 0U, bit);
    } else {
      for (Offset other = 0; other < rank; ++other)
        interference = select(packets[other].word(kScratch) == slot, Word(kLost), interference);
      packets[rank].set(kScratch, select(within_budget(interference), Word(kNone), slot));
    }
    packets[pairs.by_rank[rank]].set(kOutcome, interference);
  }
}

}  // namespace ordered_mrc
