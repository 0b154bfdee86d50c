// Large networks on the CPU. A vector does well only if its lanes all take the same steps, and slots hold
// different numbers of packets. So the cells of a tile (a cell is one slot of one frame) are grouped by how
// many packets they hold, and each group is decoded a cell to a lane, with no branch on the data.

class TileDecoder {
 public:
  /// `per_device` and `outcomes` are null if they are not wanted.
  TileDecoder(const PlanView& plan, FrameRange range, SimulationScratch& scratch, DeviceCounts* per_device,
              TileOutcomes* outcomes = nullptr)
      : plan_(plan),
        range_(range),
        scratch_(scratch),
        per_device_(per_device),
        outcomes_(outcomes),
        least_size_(plan.receiver.lone_packets_pass && per_device == nullptr && outcomes == nullptr ? 2 : 1),
        far_signals_(std::size_t{plan.traffic.devices} *
                         (plan.channel.steady != nullptr ? plan.channel.signal_words() : 1) >
                     kCachedWords) {}

  /// Decodes `scratch.packets`, which have their slots, as the tile that starts at frame `first`.
  HWY_NOINLINE void decode(u64 first) {
    const u32 frames = 1U << plan_.traffic.tile_shift;
    first_ = first;
    std::fill_n(active_, std::max(frames, kLanes), 0);
    std::fill_n(lost_, frames, 0);
    link_cells();
    u32* const pending = scratch_.pending.reserve(scratch_.packets.count);
    u32* const group = scratch_.group.reserve(scratch_.packets.count);
    u32 left = take_cells(pending);
    for (u32 size = least_size_, cells = 0; size < kCrowded && left > 0; ++size) {
      cells += split_off(size, pending, left, group + cells);
      // Cells that do not fill a vector go with the next size, and waste one packet each instead of many.
      const u32 later = size > 1 && size + 1 < kCrowded && left > 0 ? cells % kLanes : 0;
      const Word rest = load(group + (cells - later));
      if (cells != later) decode_group(size, group, cells - later);
      store(group, rest);
      cells = later;
    }
    if (!plan_.receiver.papers_rule) decode_crowds_together(pending, left, group);
    for (u32 cell = 0; plan_.receiver.papers_rule && cell < left; ++cell)
      decode_crowded_cell(pending[cell] >> kSizeBits);
  }

  /// In a frame of the tile that was last decoded.
  [[nodiscard]] u32 packets_in(u32 frame) const { return active_[frame]; }

  void tally_tile(u64 first, Tally& tally) {
    sample_packets(plan_, first, scratch_);
    pick_slots(plan_, scratch_.packets);
    decode(first);
    for (u32 frame = 0; frame <= frame_mask(); ++frame) {
      if (!range_.holds(first + frame)) continue;
      tally.add_frame(batch_of(plan_.traffic.replay, first + frame), active_[frame],
                      active_[frame] - lost_[frame]);
    }
  }

 private:
  // A cell's handle is (its last link << kSizeBits) + its size, which stops at kCrowded.
  static constexpr u32 kSizeBits = 4;
  static constexpr u32 kSizeMask = (1U << kSizeBits) - 1;
  static constexpr u32 kCrowded = kLanes == 1 ? 4 : 12;

  static constexpr u32 kCachedWords = 1U << 17;  ///< About what a core's second-level cache keeps of a table.

  /// The words of a link, which is a packet's place in its cell's chain. Link 0 ends every chain.
  enum LinkField : std::uint8_t { kEarlier, kSender, kCell, kLinkWords };

  [[nodiscard]] u32 cell_count() const { return plan_.slot_table.slots << plan_.traffic.tile_shift; }

  /// Chains each cell's packets. This is the one step that vectors cannot do.
  void link_cells() {
    const u32 count = scratch_.packets.count;
    if (count >= (1U << (31 - kSizeBits)) / kLinkWords)
      throw std::length_error("a tile of frames holds too many packets");
    u32* const cells = scratch_.packets.cell.data();
    const u32* const devices = scratch_.packets.device.data();
    u64* const heads = scratch_.heads.reserve(cell_count());
    u32* const links = scratch_.links.reserve((std::size_t{count} + 1) * kLinkWords);
    for (std::size_t packet = 0; packet < count; packet += kLanes) {
      store_triples(links + (packet + 1) * kLinkWords, 0U, load(devices + packet), load(cells + packet));
    }
    std::fill_n(links, kLinkWords, 0);
    // Whole vectors, so that the loop unrolls with no remainder. Spare lanes go to a cell beyond the real
    // ones.
    store(cells + count, cell_count() + kLanes);
    for (std::size_t first = 0; first < count; first += kLanes) {
      const std::size_t first_link = (first + 1) * kLinkWords;
      GFRA_UNROLL
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        u64& head = heads[cells[first + lane]];
        links[first_link + lane * kLinkWords + kEarlier] = static_cast<u32>(head);
        head = (head | 0xffffffff) + first_link + (lane * kLinkWords + 1);
      }
    }
    heads[cell_count() + kLanes] = 0;
  }

  /// Counts each frame's packets, and moves the cells that hold any to `pending`, leaving all empty.
  u32 take_cells(u32* pending) {
    u64* const heads = scratch_.heads.data();
    const u32 mask = frame_mask();
    const u32 cells = cell_count();
    const u32 least_size = least_size_;
    u32 taken = 0;
    if (cells > scratch_.packets.count * (kLanes / 2)) {
      for (const u32 cell : std::span(scratch_.packets.cell.data(), scratch_.packets.count)) {
        const u64 head = std::exchange(heads[cell], 0);
        const auto size = static_cast<u32>(head >> 32);
        active_[cell & mask] += size;
        pending[taken] = (static_cast<u32>(head) << kSizeBits) + std::min(size, kCrowded);
        taken += size >= least_size_ ? 1U : 0U;
      }
      return taken;
    }
    for (u32 cell = 0; cell < cells; cell += kLanes) {
      Word link;
      Word size;
      load_halves(heads + cell, link, size);
      store(active_ + (cell & mask), load(active_ + (cell & mask)) + size);
      taken +=
          store_kept(pending + taken, (link << kSizeBits) + min(size, kCrowded), Word(least_size - 1) < size);
    }
    std::fill_n(heads, cells, 0);
    for (u32 lane = mask + 1; lane < kLanes; ++lane)
      active_[lane & mask] += active_[lane];  // A tile shorter than a vector.
    return taken;
  }

  /// Moves the handles of the cells of one size from `pending` to `group`, and returns how many.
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
    return moved;
  }

  /// Returns the cells' senders, [depth][cell], and leaves each cell's frame in place of its handle.
  /// All cells take one step before any takes the next, so that their cache misses overlap.
  const u32* unchain(u32 size, u32* handles, u32 cells) {
    const u32* const links = scratch_.links.data();
    u32* const senders = scratch_.crowd.reserve(std::size_t{size + 1} * cells);
    u32* const cursors = senders + std::size_t{size} * cells;
    const auto step = [=](u32 * to, Offset cell, Word(&link)[4]) __attribute__((always_inline)) {
      read_rows(links, cursors + cell, link);
      store(to + cell, link[kSender]);
      store(cursors + cell, link[kEarlier]);
    };
    const u32 mask = frame_mask();
    Word link[4];
    for (Offset cell = 0; cell < cells; cell += kLanes)
      store(cursors + cell, load(handles + cell) >> kSizeBits);
    for (Offset cell = 0; cell < cells; cell += kLanes) {
      step(senders, cell, link);
      store(handles + cell, link[kCell] & mask);
    }
    for (u32* row = senders + cells; row != cursors; row += cells) {
      for (Offset cell = 0; cell < cells; cell += kLanes) step(row, cell, link);
    }
    return senders;
  }

  GFRA_LANES void prefetch_signals(const u32* devices) const {
    const ChannelView& channel = plan_.channel;
    for (const std::size_t device : std::span(devices, kLanes)) {
      if (channel.scatter != nullptr) __builtin_prefetch(channel.scatter + device);
      if (channel.steady == nullptr) continue;
      __builtin_prefetch(channel.steady + device * channel.steady_words());
      __builtin_prefetch(channel.steady + (device + 1) * channel.steady_words() - 1);
    }
  }

  GFRA_LANES PacketRecords records_for(const ChannelView& channel, u32 size) {
    const u32 words = kSignal + channel.signal_words();
    return {{scratch_.records.reserve(std::size_t{size} * words * kLanes), kLanes}, words};
  }

  /// Cells of one size, and what their packets are. Lists of packets are [depth][cell], and `padded` wide.
  struct Group {
    u32 size;
    u32 cells;
    u32 padded;
    Word first_sizes;
    const u32* senders;
    const u32* frames;
    Links links;
  };

  /// The cells of the first vector may be smaller than `size`, and are then padded.
  void decode_group(u32 size, u32* handles, u32 cells) {
    store(handles + cells, size);  // Spare lanes follow link 0, and are not counted.
    const Word first_sizes = load(handles) & kSizeMask;
    const u32 padded = (cells + kLanes - 1) / kLanes * kLanes;
    const u32* const senders = unchain(size, handles, padded);
    if (size == 1 && plan_.receiver.lone_packets_pass && outcomes_ != nullptr)
      return list_lone_packets(senders, handles, cells);
    const Group group{size,
                      cells,
                      padded,
                      first_sizes,
                      senders,
                      handles,
                      draw_links(plan_, first_, senders, handles, size, padded, scratch_.link_draws)};
    ChannelView channel = plan_.channel;
    if (!plan_.receiver.papers_rule || channel.antennas != 2 || channel.scatter != nullptr)
      return decode_cells(channel, plan_.receiver, group);
    // The paper's own model has a copy of the loop in which the compiler knows that much.
    channel.antennas = 2;
    channel.scatter = nullptr;
    channel.on_sphere = false;
    decode_cells(channel, {.inverse_threshold = plan_.receiver.inverse_threshold, .papers_rule = true},
                 group);
  }

  GFRA_LANES void decode_cells(const ChannelView channel, const ReceiverView& receiver, const Group group) {
    const auto [size, cells, padded, first_sizes, senders, frames, links] = group;
    const PacketRecords packets = records_for(channel, size);
    const Record workspace = receiver_workspace(channel, receiver, scratch_.workspace);
    const bool alone = size == 1 && receiver.combiner == Combiner::mrc;
    u32* const losses = scratch_.losses.reserve(cells);
    u32 lossy = 0;
    for (u32 cell = 0; cell < cells; cell += kLanes) {
      const Word frame = load(frames + cell);
      for (u32 i = 0; i < size; ++i) {
        if (far_signals_ && cell + kLanes < cells)
          prefetch_signals(senders + (Offset{i} * padded + cell + kLanes));
        const Record packet = packets[i];
        const Offset at = Offset{i} * padded + cell;
        const Word device = load(senders + at);
        build_signal(channel,
                     GroupDraws{{{device}, plan_.stream, frames_at(first_, frame), device}, links, at},
                     packet.from(kSignal), alone);
        packet.set(kDevice, device);
        packet.set(kOutcome, kLost);
      }
      for (u32 i = size - 1; cell == 0 && any(first_sizes < i + 1); --i) pad(packets, i, first_sizes < i + 1);
      decode_slot(channel, receiver, packets, size, steps_in_round(plan_), workspace);
      if (outcomes_ != nullptr) {
        list_outcomes(packets, size, frame, lane_index() + cell < cells);
        continue;
      }
      Word lost = cell == 0 ? first_sizes : Word(size);
      for (u32 i = 0; i < size; ++i) lost = add_if(packets.decoded(i), lost, ~0U);
      lossy += store_kept(losses + lossy, (frame << kSizeBits) + lost,
                          Word(0U) < lost && lane_index() + cell < cells);
      if (per_device_ != nullptr) count_devices(packets, size, Lanes(frame), std::min(kLanes, cells - cell));
    }
    for (const u32 loss : std::span(losses, lossy)) lost_[loss >> kSizeBits] += loss & kSizeMask;
  }

  GFRA_LANES static void pad(PacketRecords packets, u32 packet, Mask lanes) {
    packets[packet].set(kDevice, select(lanes, kNone, packets[packet].word(kDevice)));
    blank_packet(packets[packet], packets.words, lanes);
  }

  void count_devices(PacketRecords packets, u32 size, const Lanes& frames, u32 cells) {
    for (u32 i = 0; i < size; ++i) {
      const Lanes devices(packets[i].word(kDevice));
      const Lanes through(one_if(packets.decoded(i)));
      for (u32 lane = 0; lane < cells; ++lane) {
        if (range_.holds(first_ + frames.at[lane]) && devices.at[lane] != kNone)
          per_device_[devices.at[lane]] += {1, through.at[lane]};
      }
    }
  }

  void list_lone_packets(const u32* devices, const u32* frames, u32 count) {
    PlaceList& decoded = outcomes_->decoded;
    for (u32 packet = 0; packet < count; packet += kLanes)
      store(decoded.places.data() + decoded.count + packet,
            (load(devices + packet) << plan_.traffic.tile_shift) + load(frames + packet));
    decoded.count += count;
  }

  GFRA_LANES void list_outcomes(PacketRecords packets, u32 size, Word frame, Mask cells) {
    u32* const decoded = outcomes_->decoded.places.data();
    u32* const lost = outcomes_->lost.places.data();
    std::size_t decoded_count = outcomes_->decoded.count;
    std::size_t lost_count = outcomes_->lost.count;
    const u32 tile_shift = plan_.traffic.tile_shift;
    for (u32 i = 0; i < size; ++i) {
      const Word device = packets[i].word(kDevice);
      const Word place = (device << tile_shift) + frame;
      const Mask through = packets.decoded(i);
      decoded_count += store_kept(decoded + decoded_count, place, cells && through);
      lost_count += store_kept(lost + lost_count, place, cells && !(through || device == kNone));
    }
    outcomes_->decoded.count = static_cast<u32>(decoded_count);
    outcomes_->lost.count = static_cast<u32>(lost_count);
  }

  /// Crowded cells differ in size, so those of like sizes share a vector, and are padded to the largest.
  void decode_crowds_together(const u32* handles, u32 cells, u32* last_links) {
    const u32* const links = scratch_.links.data();
    std::vector<std::pair<u32, u32>> by_size;
    for (const u32 handle : std::span(handles, cells)) {
      u32 size = 0;
      for (u32 link = handle >> kSizeBits; link != 0; link = links[link + kEarlier]) ++size;
      by_size.emplace_back(size, handle >> kSizeBits);
    }
    std::ranges::sort(by_size, std::greater());
    std::ranges::transform(by_size, last_links, &std::pair<u32, u32>::second);
    store(last_links + cells, 0U);
    for (u32 cell = 0; cell < cells; cell += kLanes) {
      const u32 size = by_size[cell].first;
      const PacketRecords packets = records_for(plan_.channel, size);
      Word link = load(last_links + cell);
      const Word frame = gather(links + kCell, link) & frame_mask();
      for (u32 i = 0; i < size; ++i, link = gather(links + kEarlier, link)) {
        const Word device = gather(links + kSender, link);
        receive(plan_.stream, plan_.channel, frames_at(first_, frame), device, device, packets.signal(i));
        packets[i].set(kDevice, device);
        packets[i].set(kOutcome, kLost);
        pad(packets, i, link == 0U);
      }
      decode_slot(plan_.channel, plan_.receiver, packets, size, steps_in_round(plan_),
                  receiver_workspace(plan_.channel, plan_.receiver, scratch_.workspace));
      Word lost = 0U;
      for (u32 i = 0; i < size; ++i) lost = add_if(packets.waiting(i), lost, 1U);
      const Lanes frames(frame);
      const Lanes losses(lost);
      for (u32 lane = 0; lane < kLanes; ++lane) lost_[frames.at[lane]] += losses.at[lane];
      if (per_device_ != nullptr) count_devices(packets, size, frames, kLanes);
      if (outcomes_ != nullptr) list_outcomes(packets, size, frame, all_lanes());
    }
  }

  /// Under the paper's rule, which soon stops in a crowd.
  void decode_crowded_cell(u32 link) {
    const u32* const links = scratch_.links.data();
    const u32 frame = links[link + kCell] & frame_mask();
    if (!range_.holds(first_ + frame)) return;
    u32* const devices = scratch_.crowd.reserve(scratch_.packets.count);
    u32 size = 0;
    for (; link != 0; link = links[link + kEarlier]) devices[size++] = links[link + kSender];
    decode_crowded_slot(plan_, first_ + frame, devices, size, scratch_, [&](u32 device, bool decoded) {
      lost_[frame] += decoded ? 0 : 1;
      if (per_device_ != nullptr) per_device_[device] += {1, decoded ? 1U : 0U};
      if (outcomes_ != nullptr) outcomes_->add((device << plan_.traffic.tile_shift) + frame, decoded);
    });
  }

  [[nodiscard]] u32 frame_mask() const { return (1U << plan_.traffic.tile_shift) - 1; }

  const PlanView plan_;
  FrameRange range_;
  SimulationScratch& scratch_;
  DeviceCounts* per_device_;
  TileOutcomes* outcomes_;
  u32 least_size_;    ///< Smaller cells need no decoding.
  bool far_signals_;  ///< Their tables outgrow the cache, so they are asked for ahead of time.
  u64 first_ = 0;
  u32 active_[1U << kMaxTileShift] = {};  ///< By frame, as is the next.
  u32 lost_[1U << kMaxTileShift] = {};
};

inline void tally_tiles(const PlanView& plan, FrameRange range, SimulationScratch& scratch, Tally& tally,
                        DeviceCounts* per_device) {
  const u64 tile = u64{1} << plan.traffic.tile_shift;
  TileDecoder decoder(plan, range, scratch, per_device);
  for (u64 first = range.first - range.first % tile; first < range.end(); first += tile) {
    decoder.tally_tile(first, tally);
  }
}
