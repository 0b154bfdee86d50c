// A slot with many packets. Such slots are few and differ in size, so each is taken alone, a packet to a
// lane.

/// Decodes the `count` devices listed at `devices`, and calls `visit(device, decoded)` for each.
inline void decode_crowded_slot(const PlanView& plan, u64 frame, u32* devices, u32 count,
                                SimulationScratch& scratch, const auto& visit) {
  const u32 words = kSignal + plan.channel.signal_words();
  const u32 vectors = (count + kLanes - 1) / kLanes;
  const PacketRecords packets{{scratch.records.reserve(std::size_t{vectors} * words * kLanes), kLanes},
                              words};
  store(devices + count, 0U);
  for (u32 vector = 0; vector < vectors; ++vector) {
    const Word device = load(devices + std::size_t{vector} * kLanes);
    receive(plan.stream, plan.channel, frames_at(frame, 0U), device, device, packets.signal(vector));
    packets[vector].set(kDevice, device);
  }
  decode_crowd(plan, packets, count);
  for (u32 packet = 0; packet < count; ++packet)
    visit(devices[packet], packets[packet / kLanes].from(kOutcome).base[packet % kLanes] < kLost);
}
