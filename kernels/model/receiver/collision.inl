// The collision receiver: it decodes all the packets left in a slot if they are few enough, and else none.

GFRA_LANES void decode_collision(u32 capacity, PacketRecords packets, u32 count) {
  Word waiting = 0U;
  for (u32 i = 0; i < count; ++i) waiting = add_if(packets.waiting(i), waiting, 1U);
  const Mask few = waiting < capacity + 1;
  for (u32 i = 0; i < count; ++i)
    packets[i].set(kOutcome, select(few && packets.waiting(i), 0U, packets[i].word(kOutcome)));
}

/// Whether decoding a frame is the peeling decoder of erasure codes: a packet is recovered when one of its
/// copies is alone. A loop may then keep just a count for each slot, and call nothing here.
GFRA_LANES bool decodes_by_peeling(const PlanView& plan) {
  return plan.receiver.combiner == Combiner::collision && plan.receiver.capacity == 1 &&
         plan.receiver.cancellation != Cancellation::none && plan.repetition.segments == 1;
}
