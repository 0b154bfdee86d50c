// Repetition on the CPU, for any receiver. Cells that have changed wait in queues, one for each number of
// copies left in them, and are decoded from there a cell to a lane. The packets that this recovers have their
// other copies cancelled, which queues more cells.
//
// Where the order cannot change the outcome, the emptiest cells go first. They are the cheapest and the
// likeliest to yield, and most of the fuller ones have been emptied by the time that their turn would come.

/// Out of line, so that it takes no registers from the decoder's loops.
HWY_NOINLINE inline void list_cells_of_copies(const PlanView& plan, u64 first, SimulationScratch& scratch) {
  u32* const cell_of = scratch.copies.cell.reserve(scratch.copies.count + kSpareCopies);
  place_tile_copies(plan, first, scratch,
                    [cell_of](std::size_t copy, u32 /*packet*/, u32 cell) { cell_of[copy] = cell; });
}

class RoundDecoder {
 public:
  RoundDecoder(const PlanView& plan, const TileFrames& tile, SimulationScratch& scratch)
      : plan_(plan),
        tile_(tile),
        scratch_(scratch),
        copies_(scratch.copies),
        cells_(scratch.rounds.cells.reserve(plan.slot_table.slots << plan.traffic.tile_shift)),
        placed_(scratch.rounds.placed.reserve(copies_.count)),
        members_(scratch.links.reserve(copies_.count)),
        decoded_(scratch.losses.reserve(copies_.count)) {
    // A cell joins a queue at most once, but for the last, which takes all sizes from its own up.
    const auto room = [&](u32 size) {
      return size == 0 || size == kQueues - 1 ? copies_.count : copies_.count / size;
    };
    std::size_t total = 0;
    for (u32 size = 0; size < kQueues; ++size) total += room(size) + kLanes;
    u64* next = scratch.rounds.queues.reserve(total);
    for (u32 size = 0; size < kQueues; next += room(size++) + kLanes) starts_[size] = ends_[size] = next;
  }

  /// Leaves `scratch.copies.missing` above zero for each packet that is lost.
  void decode() {
    list_cells_of_copies(plan_, tile_.first, scratch_);
    std::fill_n(copies_.missing.data(), copies_.packets, plan_.repetition.segments);
    fill_cells();
    for (u32 size = 0; decodes_in_any_order(plan_) && (size = next_queue()) != 0; cancel_decoded())
      decode_queue(size);
    for (u32 round = 0; round < most_rounds(plan_) && next_queue() != 0; ++round, cancel_decoded()) {
      for (u32 size = 1; size < kQueues; ++size) decode_queue(size);
    }
    for (const u32 cell : std::span(scratch_.pending.data(), cells_in_use_)) cells_[cell] = {};
  }

 private:
  static constexpr u32 kQueues = 16;

  /// Lists each cell's copies side by side in `members_`, and queues every cell that has any.
  void fill_cells() {
    const u32* const cell_of = copies_.cell.data();
    const u32* const first = copies_.first.data();
    const u32* const devices = copies_.device.data();
    CellOfCopies* const cells = cells_;
    PlacedCopy* const placed = placed_;
    u32* const members = members_;
    u32* const in_use = scratch_.pending.reserve(copies_.count);
    u32 used = 0;
    for (u32 copy = 0, total = copies_.count; copy < total; ++copy) {
      const u32 cell = in_use[used] = cell_of[copy];
      used += cells[cell].size++ == 0 ? 1 : 0;
    }
    cells_in_use_ = used;
    for (u32 start = 0; const u32 cell : std::span(in_use, used)) {
      cells[cell].start = start;
      start += cells[cell].size;
      enqueue(cell, cells[cell].size, 1);
    }
    for (u32 packet = 0, packets = copies_.packets; packet < packets; ++packet) {
      u32 sender = devices[packet];
      for (u32 copy = first[packet], end = first[packet + 1]; copy < end;
           ++copy, sender += 1U << kCopyShift) {
        CellOfCopies& cell = cells[cell_of[copy]];
        const u32 place = cell.start + cell.waiting++;
        placed[copy] = {sender, packet, place, cell_of[copy]};
        members[place] = copy;
      }
    }
  }

  /// An entry holds the size that its cell had then. If the cell has changed again since, a later entry
  /// stands for it.
  GFRA_LANES void enqueue(u32 cell, u32 waiting, u32 really) {
    u64*& end = ends_[std::min(waiting, kQueues - 1)];
    *end = (u64{waiting} << 32) + cell;
    end += really;
  }

  /// The emptiest cells that would fill the lanes, or else the longest queue. Zero if there is none.
  [[nodiscard]] u32 next_queue() const {
    u32 longest = 0;
    for (u32 size = 1, most = 0; size < kQueues; ++size) {
      const auto length = static_cast<u32>(ends_[size] - starts_[size]);
      if (length >= kLanes) return size;
      if (length > most) longest = size;
      most = std::max(most, length);
    }
    return longest;
  }

  void decode_queue(u32 size) {
    const auto length = static_cast<u32>(std::exchange(ends_[size], starts_[size]) - starts_[size]);
    u32* const live = scratch_.group.reserve(length);
    u32 count = 0;
    for (const u64 entry : std::span(starts_[size], length)) {
      live[count] = static_cast<u32>(entry);
      count += cells_[static_cast<u32>(entry)].waiting == entry >> 32 ? 1 : 0;
    }
    store(live + count,
          plan_.slot_table.slots << plan_.traffic.tile_shift);  // An empty cell, for spare lanes.
    for (u32 first = 0; first < count; first += kLanes) decode_cells(load(live + first));
  }

  /// Cells with fewer records than the others are padded.
  void decode_cells(Word numbers) {
    Word cell[4];
    Rows(numbers << 2).read(&cells_->start, cell);
    const Word start = cell[0];
    const Word waiting = cell[2];
    const Word records = keeps_cancelled(plan_.receiver) ? cell[1] : waiting;
    const u32 size = std::ranges::max(Lanes(records).at);
    const u32 words = kSignal + plan_.channel.signal_words();
    const PacketRecords packets{{scratch_.records.reserve(std::size_t{size} * words * kLanes), kLanes},
                                words};
    const Word frame = frame_at(numbers, plan_.traffic.tile_shift);
    for (u32 i = 0; i < size; ++i) {
      const Mask real = Word(i) < records;
      const Word copy = gather(members_, add_if(real, start, i));
      receive_copy(plan_, tile_, frame, gather(&placed_->sender, copy << 2), packets[i]);
      packets[i].set(kSlot, copy);
      packets[i].set(kOutcome, select(Word(i) < waiting, kLost, Word(kCancelled)));
      if (any(!real)) blank_packet(packets[i], words, !real);
    }
    decode_slot(plan_.channel, plan_.receiver, packets, size, steps_in_round(plan_),
                receiver_workspace(plan_.channel, plan_.receiver, scratch_.workspace));
    for (u32 i = 0; i < size; ++i)
      decoded_count_ += store_kept(decoded_ + decoded_count_, packets[i].word(kSlot), packets.decoded(i));
  }

  void cancel_decoded() {
    u32* const missing = copies_.missing.data();
    const u32* const first = copies_.first.data();
    const u32 revisit = plan_.receiver.rounds != kNone ? 1 : 0;  // Then a cell has taken only one step.
    u32 recovered = 0;
    for (const u32 copy : std::span(decoded_, std::exchange(decoded_count_, 0))) {
      const u32 packet = placed_[copy].packet;
      cancel_copy(copy, revisit);
      decoded_[recovered] = packet;
      recovered += missing[packet] == 1 ? 1 : 0;
      missing[packet] -= missing[packet] != 0 ? 1 : 0;
    }
    for (const u32 packet : std::span(decoded_, recovered)) {
      for (u32 copy = first[packet], end = first[packet + 1]; copy < end; ++copy) cancel_copy(copy, 1);
    }
  }

  /// Swaps the copy with the last that is waiting in its cell, unless it is cancelled already.
  GFRA_LANES void cancel_copy(u32 copy, u32 queues_cell) {
    const u32 number = placed_[copy].cell;
    const u32 place = placed_[copy].place;
    CellOfCopies& cell = cells_[number];
    const u32 waits = place < cell.start + cell.waiting ? 1 : 0;
    const u32 waiting = cell.waiting -= waits;
    const u32 last = std::max(cell.start + waiting, place);
    const u32 moved = members_[last];
    members_[place] = moved;
    members_[last] = copy;
    placed_[moved].place = place;
    placed_[copy].place = last;
    enqueue(number, waiting, waits & queues_cell);
  }

  const PlanView& plan_;
  const TileFrames tile_;
  SimulationScratch& scratch_;
  TileCopies& copies_;
  CellOfCopies* cells_;
  PlacedCopy* placed_;  ///< By copy.
  u32* members_;        ///< Copies, cell by cell.
  u32* decoded_;
  u32 decoded_count_ = 0;
  u32 cells_in_use_ = 0;
  u64* starts_[kQueues] = {};
  u64* ends_[kQueues] = {};
};

/// From `scratch.packets` to `scratch.copies`, whose `missing` is then above zero for each packet that is
/// lost.
HWY_NOINLINE inline void decode_tile(const PlanView& shared_plan, const TileFrames& tile,
                                     SimulationScratch& scratch) {
  const PlanView plan = shared_plan;  // A local copy, which the compiler knows that no store changes.
  scratch.copies.packets = scratch.packets.count;
  scratch.copies.count = count_tile_copies(plan, scratch.packets);
  decodes_by_peeling(plan) ? peel_tile(plan, tile.first, scratch)
                           : RoundDecoder(plan, tile, scratch).decode();
}

inline void tally_repeated(const PlanView& shared_plan, FrameRange range, SimulationScratch& scratch,
                           Tally& tally, DeviceCounts* per_device) {
  const PlanView plan = shared_plan;  // A local copy, which the compiler knows that no store changes.
  const u32 frames = 1U << plan.traffic.tile_shift;
  for (u64 first = range.first - range.first % frames; first < range.end(); first += frames) {
    u64 counts[1U << kMaxTileShift] = {};  // By frame: (the packets recovered << 32) + all packets.
    sample_packets(plan, first, scratch);
    decode_tile(plan, {first}, scratch);
    TileCopies& copies = scratch.copies;
    const u32 packets = copies.packets;
    const u32* const frame_of = copies.frame.data();
    const u32* const missing = copies.missing.data();
    for (u32 packet = 0; packet < packets; ++packet)
      counts[frame_of[packet]] += (u64{missing[packet] == 0} << 32) + 1;
    for (u32 packet = 0; per_device != nullptr && packet < packets; ++packet) {
      if (range.holds(first + frame_of[packet]))
        per_device[copies.device.data()[packet]] += {1, missing[packet] == 0 ? 1U : 0U};
    }
    for (u32 frame = 0; frame < frames; ++frame) {
      if (range.holds(first + frame))
        tally.add_frame(batch_of(plan.traffic.replay, first + frame), static_cast<u32>(counts[frame]),
                        counts[frame] >> 32);
    }
  }
}
