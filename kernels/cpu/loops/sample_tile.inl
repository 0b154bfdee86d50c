// Lists the packets of a tile, at a cost that follows the packets and not the devices.

/// Appends the lanes that `keep` names. The cell is just the frame until a slot is picked.
GFRA_LANES void append(TilePackets& packets, Mask keep, Word device, Word cell) {
  const u32 count = packets.count;
  store_kept(packets.device.data() + count, device, keep);
  packets.count = count + store_kept(packets.cell.data() + count, cell, keep);
}

GFRA_LANES void make_room(TilePackets& packets, std::size_t more) {
  packets.device.reserve(packets.count + more);
  packets.cell.reserve(packets.count + more);
  packets.word.reserve(packets.count + more);
}

/// Turns the places in `cell` into a member and a frame, from `packet` on.
GFRA_LANES void split_places(TilePackets& packets, u32 tile_shift, u32 packet = 0) {
  u32* const places = packets.cell.data();
  u32* const members = packets.device.data();
  for (const u32 count = packets.count; packet < count; packet += kLanes) {
    const Word place = load(places + packet);
    store(members + packet, member_at(place, tile_shift));
    store(places + packet, frame_at(place, tile_shift));
  }
}

/// Fills `packets`, walking the population a segment to a lane. Gathers are slow, so the few candidates
/// that need their own limit are set aside, and looked up together.
inline void sample_population(const Stream& stream, const PopulationView& population, Purpose purpose,
                              u64 first, u32 tile_shift, TilePackets& packets, TilePackets& to_thin) {
  constexpr u32 kStepsPerCheck = 64;
  u32 safe = 0;
  u32 waiting = 0;
  // Until the last loop, `cell` holds a candidate's place.
  for (u32 segment = 0; segment < population.segments; segment += kLanes) {
    SegmentWalk walk(Segment(population, segment, tile_shift));
    while (walk.unfinished()) {
      u32* const places = packets.cell.reserve(safe + kStepsPerCheck * kLanes);
      u32* const words = packets.word.reserve(safe + kStepsPerCheck * kLanes);
      u32* const waiting_places = to_thin.cell.reserve(waiting + kStepsPerCheck * kLanes);
      u32* const waiting_words = to_thin.word.reserve(waiting + kStepsPerCheck * kLanes);
      for (u32 step = 0; step < kStepsPerCheck && walk.unfinished(); step += 4) {
        Candidate candidates[4];
        walk.advance(stream, first, purpose, candidates);
        GFRA_UNROLL
        for (const Candidate& at : candidates) {
          store_kept(places + safe, at.place, at.inside && at.safe);
          safe += store_kept(words + safe, at.word, at.inside && at.safe);
          store_kept(waiting_places + waiting, at.place, at.inside && !at.safe);
          waiting += store_kept(waiting_words + waiting, at.word, at.inside && !at.safe);
        }
      }
    }
  }
  packets.count = safe;
  make_room(packets, waiting);
  u32* const places = packets.cell.data();
  for (u32 next = 0; next < waiting; next += kLanes) {
    const Mask real = lane_index() + next < waiting;
    const Word place = select(real, load(to_thin.cell.data() + next), 0U);
    const Word word = load(to_thin.word.data() + next);
    const Mask kept = real && keeps(population, member_at(place, tile_shift), word);
    store_kept(places + packets.count, place, kept);
    packets.count += store_kept(packets.word.data() + packets.count, word, kept);
  }
  split_places(packets, tile_shift);
}

/// A device that is woken twice in a frame still sends once.
inline void drop_repeats(const TrafficView& traffic, SimulationScratch& scratch) {
  TilePackets& packets = scratch.packets;
  u32* const woken = scratch.woken.reserve((std::size_t{traffic.devices} << traffic.tile_shift) / 32 + 1);
  u32* const device = packets.device.data();
  u32* const frame = packets.cell.data();
  u32 kept = 0;
  for (u32 packet = 0; packet < packets.count; ++packet) {
    const u64 bit = (u64{device[packet]} << traffic.tile_shift) + frame[packet];
    device[kept] = device[packet];
    frame[kept] = frame[packet];
    kept += ((woken[bit / 32] >> (bit % 32)) & 1) ^ 1;
    woken[bit / 32] |= 1U << (bit % 32);
  }
  packets.count = kept;
  for (u32 packet = 0; packet < kept; ++packet) {
    woken[((u64{device[packet]} << traffic.tile_shift) + frame[packet]) / 32] = 0;
  }
}

inline void sample_events(const PlanView& plan, u64 first, SimulationScratch& scratch) {
  const EventsView& events = plan.traffic.events;
  TilePackets& fired = scratch.fired;
  sample_population(plan.stream, events.firing, Purpose::event, first, plan.traffic.tile_shift, fired,
                    scratch.to_thin);
  for (u32 firing = 0; firing < fired.count; ++firing) {
    const u32 event = fired.device.data()[firing];
    const u32 frame = fired.cell.data()[firing];
    const u32 end = events.offsets[event + 1];
    make_room(scratch.packets, end - events.offsets[event]);
    for (u32 start = events.offsets[event]; start < end; start += kLanes) {
      const Word entry = lane_index() + start;
      const Mask woken = wakes(plan.stream, frames_at(first, frame), entry, events.wake_limits[event]);
      append(scratch.packets, woken && entry < end, load(events.members + start), frame);
    }
  }
  drop_repeats(plan.traffic, scratch);
}

/// `next_row()` is asked for each frame in turn.
inline void replay_tile(const TrafficView& traffic, TilePackets& packets, auto next_row) {
  const ReplayView& replay = traffic.replay;
  for (u32 frame = 0; frame < 1U << traffic.tile_shift; ++frame) {
    const u32 row = next_row();
    const u32 count = replay.offsets[row + 1] - replay.offsets[row];
    make_room(packets, count);
    std::copy_n(replay.devices + replay.offsets[row], count, packets.device.data() + packets.count);
    std::fill_n(packets.cell.data() + packets.count, count, frame);
    packets.count += count;
  }
}

inline void sample_poisson_tile(const PlanView& plan, u64 first, u32 first_sender, TilePackets& packets) {
  for (u32 frame = 0; frame < 1U << plan.traffic.tile_shift; ++frame) {
    const u32 count = poisson_senders(plan, first + frame);
    make_room(packets, count);
    for (u32 sender = 0; sender < count; sender += kLanes) {
      store(packets.device.data() + packets.count + sender, lane_index() + (first_sender + sender));
      store(packets.cell.data() + packets.count + sender, frame);
    }
    packets.count += count;
  }
}

/// Appends a small network's senders, each with its word. The counters are its own, so they stay in
/// registers.
struct AppendSenders {
  u32* places;
  u32* words;
  u32& count;
  Word frame;
  u32 tile_shift;

  GFRA_LANES void operator()(u32 device, Mask active, Word word) const {
    store_kept(places + count, frame + (device << tile_shift), active);
    count += store_kept(words + count, word, active);
  }
};

inline void sample_small_tile(const PlanView& shared_plan, u64 first, TilePackets& packets) {
  const PlanView plan = shared_plan;  // A local copy, which the compiler knows that no store changes.
  const u32 tile_shift = plan.traffic.tile_shift;
  make_room(packets, std::size_t{plan.traffic.devices} << tile_shift);
  u32 count = 0;
  for (u32 frame = 0; frame < 1U << tile_shift; frame += kLanes)
    sample_small(
        plan, first + frame,
        AppendSenders{packets.cell.data(), packets.word.data(), count, lane_index() + frame, tile_shift});
  packets.count = count;
  split_places(packets, tile_shift);
}

/// For packets that no word has woken: those from `packet` on.
inline void draw_slot_words(const PlanView& plan, u64 first, TilePackets& packets, u32 packet = 0) {
  for (; plan.slot_table.width != 1 && packet < packets.count; packet += kLanes) {
    store(packets.word.data() + packet,
          slot_word(plan.stream, frames_at(first, load(packets.cell.data() + packet)),
                    load(packets.device.data() + packet)));
  }
}

/// Fills `scratch.packets` for the tile that starts at frame `first`: each one's device, frame and word.
inline void sample_packets(const PlanView& plan, u64 first, SimulationScratch& scratch) {
  const TrafficView& traffic = plan.traffic;
  TilePackets& packets = scratch.packets;
  packets.count = 0;
  make_room(packets, 0);
  if (traffic.small()) {
    sample_small_tile(plan, first, packets);
  } else if (traffic.replay.frames != 0) {
    replay_tile(
        traffic, packets,
        [rows = traffic.replay.frames, row = static_cast<u32>(first % traffic.replay.frames)]() mutable {
          return std::exchange(row, row + 1 == rows ? 0 : row + 1);
        });
  } else if (traffic.poisson.limits != nullptr) {
    sample_poisson_tile(plan, first, 0, packets);
  } else {
    sample_population(plan.stream, traffic.independent, Purpose::activity, first, traffic.tile_shift, packets,
                      scratch.to_thin);
    if (traffic.events.count != 0) sample_events(plan, first, scratch);
  }

  store(packets.device.data() + packets.count, 0U);  // The last vector's spare lanes must name a device.
  if (!traffic.small() && !traffic.reuses_word()) draw_slot_words(plan, first, packets);
}

/// For those from `packet` on.
inline void pick_slots(const PlanView& plan, TilePackets& packets, u32 packet = 0) {
  const SlotTableView table = plan.slot_table;
  const u32 tile_shift = plan.traffic.tile_shift;
  const u32* const devices = packets.device.data();
  u32* const cells = packets.cell.data();
  const u32* const words = packets.word.data();
  for (const u32 count = packets.count; packet < count; packet += kLanes) {
    const Word slot = pick_slot(table, load(devices + packet), load(words + packet));
    store(cells + packet, (slot << tile_shift) + load(cells + packet));
  }
}
