// Repetition on the CPU, first part: from a tile's packets to its copies.

/// Fills `scratch.copies`. Packets are taken in groups with the same number of copies, so that no lane idles
/// and the cost follows the copies.
inline void list_copies(const PlanView& plan, const TileFrames& tile, SimulationScratch& scratch) {
  const u32 packets = scratch.packets.count;
  const u32 tile_shift = plan.traffic.tile_shift;
  const u32* const devices = scratch.packets.device.data();
  const u32* const frames = scratch.packets.cell.data();
  u32* const counts = scratch.packets.word.data();
  for (u32 packet = 0; packet < packets; packet += kLanes) {
    const Word device = load(devices + packet);
    const Word count =
        count_copies(plan, device, tile.row(device, load(frames + packet)), load(counts + packet));
    store(counts + packet, select(lane_index() + packet < packets, count, 0U));
  }

  TileCopies& copies = scratch.copies;
  copies.count = copies.packets = 0;
  u32* const firsts = copies.first.reserve(packets + 1);
  u32* const senders = copies.device.reserve(packets);
  u32* const group_frames = scratch.group.reserve(packets);
  alignas(64) u32 slots[kMaxCopies * kLanes];
  for (const u32 count : std::span(plan.repetition.counts, plan.repetition.kinds)) {
    u32* const group = senders + copies.packets;
    u32 size = 0;
    for (u32 packet = 0; packet < packets; packet += kLanes) {
      const Mask fits = load(counts + packet) == count;
      store_kept(group_frames + size, load(frames + packet), fits);
      size += store_kept(group + size, load(devices + packet), fits);
    }
    if (size == 0) continue;
    if (copies.count + u64{size} * count >= kNone / 4)
      throw std::length_error("a tile of frames holds too many copies");
    store(group + size, group[0]);  // Spare lanes repeat a real packet.
    store(group_frames + size, group_frames[0]);
    u32* const cells = copies.cell.reserve(copies.count + std::size_t{size + kLanes} * count) + copies.count;
    for (u32 packet = 0; packet < size; packet += kLanes) {
      const Word device = load(group + packet);
      const Word frame = load(group_frames + packet);
      const Record chosen{slots, kLanes};
      place_copies(plan, tile.address(frame), device, tile.row(device, frame), count, chosen);
      store(firsts + copies.packets + packet, (lane_index() + packet) * count + copies.count);
      for (u32 copy = 0; copy < count; ++copy) {
        chosen.set(copy, (chosen.word(copy) << tile_shift) + frame);
        u32* to = cells + std::size_t{packet} * count + copy;
        GFRA_UNROLL
        for (u32 lane = 0; lane < kLanes; ++lane, to += count) *to = slots[copy * kLanes + lane];
      }
    }
    copies.packets += size;
    copies.count += size * count;
  }
  firsts[copies.packets] = copies.count;
}
