// Steered frames on the CPU. Choosing a frame's packets and tilting them is serial work; their draws are made
// a copy to a lane, and the whole tile is then decoded as any other is.

inline void decode_steered(const PlanView& plan, const ProposalView& proposal, const SteeredFrames& frames,
                           std::span<const u64> numbers, double* workspace, SimulationScratch& scratch) {
  TilePackets& packets = scratch.packets;
  packets.count = 0;
  for (u32 index = 0; index < numbers.size(); ++index) {
    const SteeredFrame frame{plan, proposal, frames, index, workspace};
    ProposalSampler(frame, numbers[index]).run();
    const u32 senders = frame.head().packets;
    const u32 first = frame.first_copy(0);
    for (u32 copy = first; frames.drawn_words > kFirstNormal && copy < frame.first_copy(senders);
         copy += kLanes)
      draw_steered_copies(plan, numbers[index], copy - first, {&frames.drawn_word(copy, 0), kMaxLanes});
    steer_links(frame, numbers[index]);
    make_room(packets, senders);
    for (u32 packet = 0; packet < senders; packet += kLanes) {
      store(packets.device.data() + packets.count + packet, lane_index() + frame.row(packet));
      store(packets.cell.data() + packets.count + packet, index);
    }
    packets.count += senders;
  }
  if (packets.count == 0) return;
  store(packets.device.data() + packets.count,
        packets.device.data()[0]);  // For the last vector's spare lanes.
  decode_tile(frames.as_patterns(plan, proposal.single_slots), {.first = 0, .steered = &frames}, scratch);
  for (u32 packet = 0; packet < packets.count; ++packet)
    frames.lost[scratch.copies.device.data()[packet]] = scratch.copies.missing.data()[packet];
}
