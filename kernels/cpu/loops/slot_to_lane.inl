// Large networks: the cells of a tile (a slot in a frame) are grouped by how many packets they
// hold, and each group is decoded a cell to a lane, with no branch on the data.

class TileDecoder {
 public:
  TileDecoder(const PlanView& plan, FrameRange range, SimulationScratch& scratch, DeviceCounts* per_device)
      : plan_(plan), range_(range), scratch_(scratch), per_device_(per_device) {}

  void tally_tile(u64 first, Tally& tally) {
    const u32 frames = 1U << plan_.traffic.tile_shift;
    first_ = first;
    std::fill_n(counts_, frames, 0);
    sample_tile(plan_, first, scratch_);
    link_cells();
    u32* const pending = scratch_.pending.reserve(scratch_.packets.count);
    u32* const group = scratch_.group.reserve(scratch_.packets.count);
    u32 left = take_heads(pending);
    for (u32 size = 1; size < kCrowded && left > 0; ++size) {
      const u32 cells = split_off(size, pending, left, group);
      for (u32 cell = 0; cell < cells; cell += kLanes) {
        decode_cells(size, group + cell, std::min(kLanes, cells - cell));
      }
    }
    for (u32 cell = 0; cell < left; ++cell) decode_crowded_cell(pending[cell]);
    for (u32 frame = 0; frame < frames; ++frame) {
      if (!range_.holds(first + frame)) continue;
      tally.add_frame(batch_of(plan_.traffic.replay, first + frame), counts_[frame] & 0xffffffff,
                      counts_[frame] >> 32);
    }
  }

 private:
  // A head is (last packet << kSizeBits) + the cell's size, which stops at kCrowded. Zero is an empty cell.
  static constexpr u32 kSizeBits = 5;
  static constexpr u32 kSizeMask = (1U << kSizeBits) - 1;
  static constexpr u32 kCrowded = kLanes == 1 ? 4 : 12;

  /// Chains each cell's packets. This is the one step that vectors cannot do.
  void link_cells() {
    const u32 count = scratch_.packets.count;
    if (count >= 1U << (31 - kSizeBits)) throw std::length_error("a tile of frames holds too many packets");
    const u32* const cells = scratch_.packets.cell.data();
    const u32* const devices = scratch_.packets.device.data();
    u32* const heads = scratch_.heads.reserve(std::size_t{plan_.slot_table.slots} << plan_.traffic.tile_shift);
    u32* const links = scratch_.links.reserve(std::size_t{2} * count);
    for (std::size_t packet = 0; packet < count; ++packet) {
      const u32 cell = cells[packet];
      const u32 head = heads[cell];
      heads[cell] = (static_cast<u32>(packet) << kSizeBits) + std::min((head & kSizeMask) + 1, kCrowded);
      links[2 * packet] = head;
      links[2 * packet + 1] = devices[packet];
    }
  }

  /// Moves the heads of the cells that hold packets to `pending`, leaving every cell empty.
  u32 take_heads(u32* pending) {
    u32* const heads = scratch_.heads.data();
    const u32 cell_count = plan_.slot_table.slots << plan_.traffic.tile_shift;
    const u32 packets = scratch_.packets.count;
    u32 taken = 0;
    if (cell_count <= packets * (kLanes / 2)) {
      for (u32 cell = 0; cell < cell_count; cell += kLanes) {
        const Word head = load(heads + cell);
        store(heads + cell, 0U);
        taken += store_kept(pending + taken, head, Word(0U) < head);
      }
      return taken;
    }
    const u32* const cells = scratch_.packets.cell.data();
    for (u32 packet = 0; packet < packets; ++packet) {
      pending[taken] = std::exchange(heads[cells[packet]], 0);
      taken += pending[taken] != 0 ? 1U : 0U;
    }
    return taken;
  }

  /// Moves the heads of one size from `pending` to `group`, and returns how many.
  static u32 split_off(u32 size, u32* pending, u32& left, u32* group) {
    const u32 before = std::exchange(left, 0);
    u32 moved = 0;
    u32 kept = 0;
    for (u32 at = 0; at < before; at += kLanes) {
      const Word head = load(pending + at);
      const Mask real = lane_index() + at < before;
      const Mask fits = (head & kSizeMask) == size;
      moved += store_kept(group + moved, head, real && fits);
      kept += store_kept(pending + kept, head, real && !fits);
    }
    left = kept;
    store(group + moved, group[0]);  // Spare lanes repeat a real cell, and are not counted.
    return moved;
  }

  GFRA_LANES void decode_cells(u32 size, const u32* heads, u32 cells) {
    const u32 words = kSignal + plan_.channel.signal_words();
    const Members members{{scratch_.members.reserve(std::size_t{size} * words * kLanes), kLanes}, words};
    Word head = load(heads);
    const Word frame = gather(scratch_.packets.cell.data(), head >> kSizeBits) & frame_mask();
    for (u32 i = 0; i < size; ++i) {
      const Record member = members[i];
      Word device;
      gather_pair(scratch_.links.data(), head >> kSizeBits, head, device);
      receive(plan_.stream, plan_.channel, frames_at(first_, frame), device, device, member.from(kSignal),
              size == 1);
      member.set(kDevice, device);
      member.set(kLoad, load_alone(member.from(kSignal).real(kFragility)));
    }
    cancel<true>(members, size, plan_.channel.antennas);
    Word decoded = 0U;
    for (u32 i = 0; i < size; ++i) decoded = decoded + one_if(members.decoded(i));

    const Lanes frames(frame);
    const Lanes counts(decoded);
    for (u32 lane = 0; lane < cells; ++lane) counts_[frames.at[lane]] += (u64{counts.at[lane]} << 32) + size;
    for (u32 i = 0; per_device_ != nullptr && i < size; ++i) {
      const Lanes devices(members[i].word(kDevice));
      const Lanes through(one_if(members.decoded(i)));
      for (u32 lane = 0; lane < cells; ++lane) {
        if (!range_.holds(first_ + frames.at[lane])) continue;
        per_device_[devices.at[lane]].sent += 1;
        per_device_[devices.at[lane]].decoded += through.at[lane];
      }
    }
  }

  void decode_crowded_cell(u32 head) {
    const u32 frame = scratch_.packets.cell.data()[head >> kSizeBits] & frame_mask();
    if (!range_.holds(first_ + frame)) return;
    u32* const devices = scratch_.crowd.reserve(scratch_.packets.count);
    u32 size = 0;
    while (head != 0) {
      const u32* const link = scratch_.links.data() + std::size_t{2} * (head >> kSizeBits);
      head = link[0];
      devices[size++] = link[1];
    }
    counts_[frame] += (u64{decode_crowd(plan_, first_ + frame, devices, size, scratch_, per_device_)} << 32) + size;
  }

  [[nodiscard]] u32 frame_mask() const { return (1U << plan_.traffic.tile_shift) - 1; }

  const PlanView plan_;
  FrameRange range_;
  SimulationScratch& scratch_;
  DeviceCounts* per_device_;
  u64 first_ = 0;
  u64 counts_[1U << kMaxTileShift] = {};  ///< By frame: (decoded << 32) + active.
};

inline void tally_tiles(const PlanView& plan, FrameRange range, SimulationScratch& scratch, Tally& tally,
                        DeviceCounts* per_device) {
  const u64 tile = u64{1} << plan.traffic.tile_shift;
  TileDecoder decoder(plan, range, scratch, per_device);
  for (u64 first = range.first - range.first % tile; first < range.end(); first += tile) {
    decoder.tally_tile(first, tally);
  }
}
