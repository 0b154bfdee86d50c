// Every SINR receiver but the paper's starts by sorting its slot. Floating-point sums depend on their order,
// and back ends gather a slot's packets in different orders; after the sort they all get the same bits.

GFRA_LANES void exchange(Record a, Record b, Offset field, Mask lanes) {
  const Word x = a.word(field);
  const Word y = b.word(field);
  const Word difference = add_if(lanes, 0U, x ^ y);
  a.set(field, x ^ difference);
  b.set(field, y ^ difference);
}

/// Puts the stronger of two packets first, in each lane.
GFRA_LANES void order_pair(PacketRecords packets, u32 first, u32 second) {
  const Record a = packets[first];
  const Record b = packets[second];
  const Mask swap = ranks_above(packets.signal(second).word(kStrength), b.word(kDevice),
                                packets.signal(first).word(kStrength), a.word(kDevice));
  if (!any(swap)) return;

  exchange(a, b, kSlot, swap);
  exchange(a, b, kOutcome, swap);
  exchange(a, b, kDevice, swap);
  for (Offset field = kSignal; field < packets.words; ++field) exchange(a, b, field, swap);
}

/// Strongest first, by Batcher's merge exchange: a sorting network, so all lanes take the same steps.
GFRA_LANES void sort_slot(PacketRecords packets, u32 count) {
  const u32 top = count < 2 ? 0 : 1U << highest_bit(count - 1);
  for (u32 bit = top; bit != 0; bit /= 2) {
    for (u32 merged = top, side = 0, gap = bit; gap != 0; gap = merged - bit, merged /= 2, side = bit) {
      GFRA_NO_UNROLL
      for (u32 i = 0; i + gap < count; ++i) {
        if ((i & bit) == side) order_pair(packets, i, i + gap);
      }
    }
  }
}

/// The share of a packet's power that is in the slot.
GFRA_LANES Real share_left(const ReceiverView& receiver, PacketRecords packets, u32 packet) {
  return select(packets.waiting(packet), 1.0F, Real(receiver.residual));
}
