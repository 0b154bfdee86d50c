// Successive cancellation on a sorted slot, for any combiner. A packet comes in waiting or cancelled, and one
// that is waiting may go out decoded. A combiner answers two questions:
//
//     prepare_in_turn(), passes_in_turn(i)   Would packet i pass once all stronger ones are cancelled?
//     prepare_at_once(), passes_at_once(i)   Does it pass as the slot stands?

/// Only the strongest packet left is tried, at most `steps` times.
template <class Combining>
GFRA_LANES void cancel_in_order(Combining& combiner, PacketRecords packets, u32 count, u32 steps) {
  combiner.prepare_in_turn();
  Mask going = all_lanes();
  Word taken = 0U;
  for (u32 i = 0; i < count && any(going); ++i) {
    const Mask tried = going && packets.waiting(i);
    if (!any(tried)) continue;
    const Mask decoded = tried && combiner.passes_in_turn(i);
    packets[i].set(kOutcome, select(decoded, 0U, packets[i].word(kOutcome)));
    taken = add_if(decoded, taken, 1U);
    going = going && (decoded || !tried) && taken < steps;
  }
}

/// Every packet left is tried, and those that pass are cancelled, at most `steps` times over.
template <class Combining>
GFRA_LANES void cancel_iteratively(Combining& combiner, PacketRecords packets, u32 count, u32 steps) {
  for (u32 step = 0; step < steps; ++step) {
    combiner.prepare_at_once();
    for (u32 i = 0; i < count; ++i) {
      Mask passes = packets.waiting(i);
      if (any(passes)) passes = passes && combiner.passes_at_once(i);
      packets[i].set(kScratch, select(passes, 0U, packets[i].word(kOutcome)));
    }
    Mask changed = !all_lanes();
    Mask some_left = !all_lanes();
    for (u32 i = 0; i < count; ++i) {
      changed = changed || !(packets[i].word(kScratch) == packets[i].word(kOutcome));
      packets[i].set(kOutcome, packets[i].word(kScratch));
      some_left = some_left || packets.waiting(i);
    }
    if (!any(changed && some_left)) return;
  }
}

template <class Combining>
GFRA_LANES void cancel(const ReceiverView& receiver, Combining combiner, PacketRecords packets, u32 count,
                       u32 steps) {
  if (receiver.cancellation == Cancellation::ordered) return cancel_in_order(combiner, packets, count, steps);
  cancel_iteratively(combiner, packets, count, receiver.cancellation == Cancellation::none ? 1 : steps);
}
