// What the loops ask of a receiver. They sample packets, group them by slot and draw their signals; the
// functions here hand each slot to the scenario's rule.

// clang-format off
#include "kernels/model/receiver/ordered_mrc_crowd.inl"
#include "kernels/model/receiver/ordered_mrc_gain.inl"
#include "kernels/model/receiver/sorted_slot.inl"
#include "kernels/model/receiver/cancellation.inl"
#include "kernels/model/receiver/mrc.inl"
#include "kernels/model/receiver/mmse.inl"
#include "kernels/model/receiver/collision.inl"
// clang-format on

/// The words, in each lane, of the `workspace` that the functions here take.
GFRA_LANES u32 receiver_workspace_words(const ChannelView& channel, const ReceiverView& receiver) {
  return receiver.combiner == Combiner::mmse && channel.antennas != 2 ? mmse_workspace_words(channel.antennas)
                                                                      : 0;
}

/// Whether a cancelled packet must stay among its slot's records. If not, it must be left out or blanked.
GFRA_LANES bool keeps_cancelled(const ReceiverView& receiver) { return receiver.residual != 0; }

/// A slot with more records than this yields nothing, and need not be looked at.
GFRA_LANES u32 most_decodable(const ReceiverView& receiver) {
  return receiver.combiner == Combiner::collision && !keeps_cancelled(receiver) ? receiver.capacity : kNone;
}

/// Makes a record into padding, in some lanes. Padding changes no bit of the others' results, and is never
/// decoded.
GFRA_LANES void blank_packet(Record packet, Offset words, Mask lanes) {
  packet.set(kOutcome, select(lanes, kCancelled, packet.word(kOutcome)));
  GFRA_NO_UNROLL
  for (Offset field = kSignal; field < words; ++field)
    packet.set(field, add_if(!lanes, 0U, packet.word(field)));
}

GFRA_APART void decode_by_any_rule(const ChannelView& channel, const ReceiverView& receiver,
                                   PacketRecords packets, u32 count, u32 steps, Record workspace) {
  if (receiver.combiner == Combiner::collision) return decode_collision(receiver.capacity, packets, count);
  sort_slot(packets, count);
  if (receiver.combiner == Combiner::mrc)
    return cancel(receiver, MrcCombiner{channel, receiver, packets, count}, packets, count, steps);
  if (channel.antennas == 2)
    return cancel(receiver, MmseCombiner<LocalFactors<2>>{channel, receiver, packets, count, {}}, packets,
                  count, steps);
  if constexpr (kLanes > 1) {  // A GPU thread has too few registers.
    if (channel.antennas == 4)
      return cancel(receiver, MmseCombiner<LocalFactors<4>>{channel, receiver, packets, count, {}}, packets,
                    count, steps);
  }
  cancel(receiver,
         MmseCombiner<StoredFactors>{channel, receiver, packets, count, {{workspace, channel.antennas}}},
         packets, count, steps);
}

/// Applies the rule to a slot in each lane, at most `steps` times. Each of the `count` packets comes with its
/// kDevice, its signal, and a kOutcome of kLost or kCancelled. They leave in any order, with their kSlot and
/// kDevice, and those that were decoded now say so.
GFRA_LANES void decode_slot(const ChannelView& channel, const ReceiverView& receiver, PacketRecords packets,
                            u32 count, u32 steps, Record workspace) {
  if (receiver.papers_rule) return ordered_mrc::decode_slot(channel, receiver, packets, count);
  decode_by_any_rule(channel, receiver, packets, count, steps, workspace);
}

/// The steps that a slot takes before copies are cancelled from other slots. With no limit on rounds their
/// order cannot matter, so each slot goes as far as it can.
GFRA_LANES u32 steps_in_round(const PlanView& plan) {
  return plan.repetition.repeats() && plan.receiver.rounds != kNone ? 1 : plan.receiver.rounds;
}

/// Whether slots may be visited in any order, with the same result to the bit. Cancelling never lowers an
/// SINR, but under MMSE it may lower one's last digit.
GFRA_LANES bool decodes_in_any_order(const PlanView& plan) {
  const ReceiverView& receiver = plan.receiver;
  return receiver.rounds == kNone && receiver.cancellation != Cancellation::none &&
         receiver.combiner != Combiner::mmse;
}

/// The rounds in which slots are visited.
GFRA_LANES u32 most_rounds(const PlanView& plan) {
  return plan.repetition.repeats() && plan.receiver.cancellation != Cancellation::none ? plan.receiver.rounds
                                                                                       : 1;
}

/// Under the paper's rule: decodes one crowded slot, whose `count` packets fill the lanes of one record after
/// another.
GFRA_LANES void decode_crowd(const PlanView& plan, PacketRecords vectors, u32 count) {
  ordered_mrc::decode_crowd(plan, vectors, count);
}

/// Under the paper's rule: the packets that `probe` adds to a slot, or takes from it, at a different `snr` in
/// each lane. The result is a signed integer.
GFRA_LANES Word decoded_gain(const Packets& packets, const ReceiverView& receiver, ProbedSlot slot, u32 probe,
                             Real snr) {
  return ordered_mrc::decoded_gain(packets, receiver.inverse_threshold, slot, probe, snr);
}

/// Under any other: all the packets that are decoded in that slot. At an `snr` of zero the probe is silent.
/// `records` has room for the slot and the probe.
GFRA_LANES Word decoded_with_probe(const TrainingView& problem, const Packets& packets, ProbedSlot slot,
                                   u32 probe, Real snr, PacketRecords records, Record workspace) {
  u32 count = 0;
  for (u32 member = slot.strongest; member != kNone; member = packets.weaker[member]) {
    if (member != slot.absent) write_record(packets, member, packets.snr[member], records[count++]);
  }
  write_record(packets, probe, snr, records[count]);
  records[count++].set(kOutcome, select(Real(0.0F) < snr, kLost, Word(kCancelled)));
  decode_by_any_rule(problem.channel, problem.receiver, records, count, problem.receiver.rounds, workspace);
  Word decoded = 0U;
  for (u32 i = 0; i < count; ++i) {
    const Word weight =
        packets.weight != nullptr ? gather(packets.weight, records[i].word(kDevice)) : Word(1U);
    decoded = add_if(records.decoded(i), decoded, weight);
  }
  return decoded;
}
