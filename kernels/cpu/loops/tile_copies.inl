// Repetition on the CPU, first part: from a tile's packets to its copies.

/// Turns each packet's word into its number of copies, and returns how many those are in all.
inline u32 count_tile_copies(const PlanView& plan, TilePackets& packets) {
  const u32 count = packets.count;
  const u32* const devices = packets.device.data();
  u32* const words = packets.word.data();
  Word total = 0U;
  for (u32 packet = 0; packet < count; packet += kLanes) {
    const Word device = load(devices + packet);
    const Word copies =
        add_if(lane_index() + packet < count, 0U, count_copies(plan, device, device, load(words + packet)));
    store(words + packet, copies);
    total = total + copies;
  }
  if (Lanes(total).sum() >= kNone / 4) throw std::length_error("a tile of frames holds too many copies");
  return static_cast<u32>(Lanes(total).sum());
}

/// Spare lanes are placed too, up to this far beyond the real copies, and in the cell beyond the real ones.
inline constexpr u32 kSpareCopies = kMaxCopies * kLanes;

/// Renumbers the packets into `scratch.copies`, and calls `put(copy, packet, cell)` for each copy. Packets
/// are taken in groups with the same number of copies, so that no lane idles and the cost follows the copies.
GFRA_LANES void place_tile_copies(const PlanView& plan, u64 first, SimulationScratch& scratch,
                                  const auto& put) {
  const u32 packets = scratch.packets.count;
  const u32 tile_shift = plan.traffic.tile_shift;
  const u32* const devices = scratch.packets.device.data();
  const u32* const frames = scratch.packets.cell.data();
  const u32* const counts = scratch.packets.word.data();
  TileCopies& copies = scratch.copies;
  u32* const firsts = copies.first.reserve(packets + 1);
  u32* const needed = copies.missing.reserve(packets + 1);
  u32 placed_packets = 0;
  u32 placed_copies = 0;
  alignas(64) u32 slots[kMaxCopies * kLanes];
  for (const u32 count : std::span(plan.repetition.counts, plan.repetition.kinds)) {
    u32* const group = copies.device.reserve(packets) + placed_packets;
    u32* const group_frames = copies.frame.reserve(packets) + placed_packets;
    u32 size = 0;
    for (u32 packet = 0; packet < packets; packet += kLanes) {
      const Mask fits = load(counts + packet) == count;
      store_kept(group_frames + size, load(frames + packet), fits);
      size += store_kept(group + size, load(devices + packet), fits);
    }
    if (size == 0) continue;
    store(group + size, group[0]);  // Spare lanes repeat a real packet.
    for (u32 packet = 0; packet < size; packet += kLanes) {
      const Word device = load(group + packet);
      const Word frame = load(group_frames + packet);
      const Record chosen{slots, kLanes};
      place_copies(plan, frames_at(first, frame), device, device, count, chosen);
      store(firsts + placed_packets + packet, (lane_index() + packet) * count + placed_copies);
      store(needed + placed_packets + packet, count);
      for (u32 copy = 0; copy < count; ++copy) {
        chosen.set(copy, select(lane_index() + packet < size, (chosen.word(copy) << tile_shift) + frame,
                                plan.slot_table.slots << tile_shift));
      }
      for (u32 copy = 0; copy < count; ++copy) {
        std::size_t to = placed_copies + std::size_t{packet} * count + copy;
        GFRA_UNROLL
        for (u32 lane = 0; lane < kLanes; ++lane, to += count)
          put(to, placed_packets + packet + lane, slots[copy * kLanes + lane]);
      }
    }
    placed_packets += size;
    placed_copies += size * count;
  }
  firsts[packets] = placed_copies;
}
