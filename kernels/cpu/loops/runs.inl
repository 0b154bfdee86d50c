// Retransmissions on the CPU: a step of a group of runs, wrapped round the loops that sample and decode a
// tile. Draws are made on vectors. Buffers lie far apart, so they are kept up by flat scalar loops, one for
// each outcome, in which a processor can have many cache misses under way.

using PlainStep = RunStep<StepSums>;

/// Calls `loop(step)`, out of line so that it has all the registers. Most runs are of no log and count no
/// devices, and for those there is a copy of the loop in which the compiler knows that.
HWY_NOINLINE void with_usual_step(const RunGroup& group, u32 now, StepSums& sums, const auto& shared_loop) {
  // These are copies, which the compiler knows that no store changes.
  const auto loop = shared_loop;
  TrafficView traffic = group.traffic;
  const RetransmissionView view = group.view;
  RunState state = group.state;
  if (traffic.replay.blocks != 0 || state.per_device != nullptr || state.device_ages != nullptr)
    return loop(PlainStep(group, now, sums));
  traffic.replay.blocks = 0;
  state.per_device = nullptr;
  state.device_ages = nullptr;
  loop(PlainStep({traffic, view, state, 0}, now, sums));  // A thread has one group under way.
}

inline void sample_arrivals(const PlanView& plan, const PlainStep& step, SimulationScratch& scratch) {
  const TrafficView& traffic = plan.traffic;
  if (traffic.replay.frames == 0 && traffic.poisson.limits == nullptr)
    return sample_packets(plan, step.tile_first(), scratch);
  TilePackets& packets = scratch.packets;
  packets.count = 0;
  if (traffic.replay.frames != 0) {
    replay_tile(traffic, packets, [&step, run = 0U]() mutable { return step.replay_row(run++); });
  } else {
    sample_poisson_tile(plan, step.tile_first(), step.first_sender(), packets);
  }
  draw_slot_words(plan, step.tile_first(), packets);
}

/// Leaves in `packets` those that are let in.
HWY_NOINLINE inline void admit_arrivals(const RunGroup& group, u32 now, RunScratch& scratch) {
  TilePackets& packets = scratch.tile.packets;
  const u32 count = packets.count;
  const u32 tile_shift = group.traffic.tile_shift;
  u32* const devices = packets.device.data();
  u32* const runs = packets.cell.data();
  u32* const words = packets.word.data();
  u32* const admitted = scratch.admitted.reserve(count);
  for (u32 packet = 0; packet < count; packet += kLanes)
    store(admitted + packet, (load(devices + packet) << tile_shift) + load(runs + packet));
  if (!group.view.rules.keeps) {
    return with_usual_step(
        group, now, scratch.sums, [=](const PlainStep& step) __attribute__((always_inline)) {
          GFRA_UNROLL_BY_FOUR for (const u32 place : std::span(admitted, count)) step.replace(place);
        });
  }
  with_usual_step(
      group, now, scratch.sums, [=](const PlainStep& step) __attribute__((always_inline)) {
        for (u32& packet : std::span(admitted, count)) packet = step.admit(packet) ? 1 : 0;
      });
  packets.count = 0;
  for (u32 packet = 0; packet < count; packet += kLanes) {
    const Mask kept = lane_index() + packet < count && load(admitted + packet) == 1U;
    store_kept(words + packets.count, load(words + packet), kept);
    append(packets, kept, load(devices + packet), load(runs + packet));
  }
}

/// The frames in which these places' packets came, as far as the rules care.
GFRA_LANES Word arrival_frames(const RetransmissionRules& rules, const PacketBuffer* buffers, Word place,
                               u32 now) {
  constexpr u32 kWords = sizeof(PacketBuffer) / sizeof(u32);
  return rules.deadline == kNone ? Word(now) : gather(&buffers->arrived, place * kWords);
}

/// Sets the retry frame to zero for each waiting packet that has been replaced, or meets its deadline unsent.
/// The lookups have this loop to themselves, since they would hold up one that sorts by their results.
GFRA_LANES void cancel_retries(const RunGroup& group, u32 now, RunScratch& scratch) {
  const RetransmissionRules rules = group.view.rules;
  const PacketBuffer* const buffers = group.buffers();
  const u32* const sends = group.sends();
  const u32* const waiting = scratch.waiting.places.data();
  u32* const frames = scratch.retry_frames.data();
  const std::size_t count = scratch.waiting.count;
  if (!rules.keeps) {
    u32* const sent = scratch.sends.reserve(count);
    // Plain loads, since gathers are slow.
    GFRA_UNROLL_BY_FOUR
    for (std::size_t packet = 0; packet < count; ++packet) sent[packet] = sends[waiting[packet]];
    for (std::size_t packet = 0; packet < count; packet += kLanes)
      store(frames + packet, add_if(Word(0U) < load(sent + packet), 0U, load(frames + packet)));
  }
  for (std::size_t packet = 0; rules.deadline != kNone && packet < count; packet += kLanes) {
    const Word frame = load(frames + packet);
    const Mask expires =
        meets_deadline(rules, arrival_frames(rules, buffers, load(waiting + packet), now), now);
    store(frames + packet, select(expires && Word(now) < frame, 0U, frame));
  }
}

/// Moves the waiting packets that are sent again to the tile, and drops those that never will be.
HWY_NOINLINE inline void send_waiting(const RunGroup& group, u32 now, RunScratch& scratch) {
  TilePackets& packets = scratch.tile.packets;
  const u32 count = scratch.waiting.count;
  make_room(packets, count);
  u32* const waiting = scratch.waiting.places.reserve(count);
  u32* const retry_frames = scratch.retry_frames.reserve(count);
  u32* const retry_words = scratch.retry_words.reserve(count);
  u32* const dropped = scratch.dropped.reserve(count);
  u32* const places = packets.cell.data() + packets.count;
  u32* const words = packets.word.data() + packets.count;
  std::size_t sent = 0;
  std::size_t staying = 0;
  std::size_t drops = 0;
  store(waiting + count, 0U);
  cancel_retries(group, now, scratch);
  store(retry_frames + count, now - 1);  // Spare lanes are not sent, kept or dropped.
  for (std::size_t packet = 0; packet < count; packet += kLanes) {
    const Word place = load(waiting + packet);
    const Word frame = load(retry_frames + packet);
    const Word word = load(retry_words + packet);
    store_kept(words + sent, word, frame == now);
    sent += store_kept(places + sent, place, frame == now);
    const Mask stays = Word(now) < frame;
    store_kept(retry_frames + staying, frame, stays);
    store_kept(retry_words + staying, word, stays);
    staying += store_kept(waiting + staying, place, stays);
    drops += store_kept(dropped + drops, place, frame == 0U);
  }
  packets.count += static_cast<u32>(sent);
  scratch.waiting.count = static_cast<u32>(staying);
  with_usual_step(
      group, now, scratch.sums, [=](const PlainStep& step) __attribute__((always_inline)) {
        for (const u32 place : std::span(dropped, drops)) step.drop(place);
      });
}

/// Turns the places of the tile's packets, from `retries` on, into devices and cells.
inline void place_retries(const PlanView& plan, u64 first, TilePackets& packets, u32 retries) {
  const u32 tile_shift = plan.traffic.tile_shift;
  if (retries_bring_slots(plan)) {
    u32* const devices = packets.device.data();
    u32* const cells = packets.cell.data();
    const u32* const words = packets.word.data();
    for (std::size_t packet = retries, count = packets.count; packet < count; packet += kLanes) {
      const Word place = load(cells + packet);
      store(devices + packet, member_at(place, tile_shift));
      store(cells + packet,
            ((load(words + packet) - kBroughtSlot) << tile_shift) + frame_at(place, tile_shift));
    }
    return;
  }
  split_places(packets, tile_shift, retries);
  store(packets.device.data() + packets.count, 0U);  // The last vector's spare lanes must name a device.
  if (!sends_bring_words(plan.traffic)) draw_slot_words(plan, first, packets, retries);
  if (!plan.repetition.repeats()) pick_slots(plan, packets, retries);
}

inline void decode_sends(const PlanView& plan, const PlainStep& step, RunScratch& scratch) {
  const u64 first = step.tile_first();
  const u32 tile_shift = plan.traffic.tile_shift;
  scratch.outcomes.begin(scratch.tile.packets.count);
  if (scratch.tile.packets.count == 0) return;
  if (!plan.repetition.repeats()) {
    TileDecoder decoder(plan, {first, kMaxGroupRuns}, scratch.tile, nullptr, &scratch.outcomes);
    decoder.decode(first);
    for (u32 run = 0; run < 1U << tile_shift; ++run) step.count_sends(run, decoder.packets_in(run));
    return;
  }
  decode_tile(plan, {first}, scratch.tile);
  TileCopies& copies = scratch.tile.copies;
  for (u32 packet = 0; packet < copies.packets; ++packet) {
    const u32 place = (copies.device.data()[packet] << tile_shift) + copies.frame.data()[packet];
    step.count_sends(place, 1);
    scratch.outcomes.add(place, copies.missing.data()[packet] == 0);
  }
}

/// `draw_retry`, a part at a time. Each is a long chain, and a processor overlaps those only in a short loop.
HWY_NOINLINE inline void draw_retries(const PlanView& plan, const RunGroup& group, u32 now, const u32* places,
                                      std::size_t count, u32* frames, u32* words) {
  const RetransmissionRules rules = group.view.rules;
  const u64 first = group.tile_first(now);
  for (std::size_t at = 0; retries_are_drawn(plan, rules) && at < count; at += kLanes) {
    const DrawnPair random = draw_for_retry(plan, first, load(places + at));
    store(frames + at, random.words[0]);
    store(words + at, random.words[1]);
  }
  for (std::size_t at = 0; at < count; at += kLanes)
    store(frames + at, retry_frame(rules, now, load(frames + at)));
  if (plan.slot_table.width == 1) return;
  const PlanView own = plan;  // A local copy, which the compiler knows that no store changes.
  for (std::size_t at = 0; at < count; at += kLanes)
    store(words + at, retry_word(own, load(places + at), load(words + at)));
}

/// The packets that have failed and may try again join those that wait.
HWY_NOINLINE inline void schedule_retries(const PlanView& plan, const RunGroup& group, u32 now,
                                          RunScratch& scratch) {
  const u32 before = scratch.waiting.count;
  const u32 most = before + scratch.outcomes.lost.count;
  u32* const waiting = scratch.waiting.places.reserve(most);
  u32* const retry_frames = scratch.retry_frames.reserve(most);
  u32* const retry_words = scratch.retry_words.reserve(most);
  const u32 failures = scratch.outcomes.lost.count;
  u32* const failed = scratch.outcomes.lost.places.data();
  u32* const dropped = scratch.dropped.reserve(failures);
  const PacketBuffer* const buffers = group.buffers();
  const RetransmissionRules rules = group.view.rules;
  std::size_t count = before;
  std::size_t drops = 0;
  u32* const sends = scratch.sends.reserve(failures);
  with_usual_step(
      group, now, scratch.sums, [=](const PlainStep& step) __attribute__((always_inline)) {
        GFRA_UNROLL_BY_FOUR for (std::size_t packet = 0; packet < failures; ++packet) sends[packet] =
            step.fail(failed[packet]);
      });
  store(failed + failures, 0U);
  for (u32 packet = 0; packet < failures; packet += kLanes) {
    const Word place = load(failed + packet);
    const Mask real = lane_index() + packet < failures;
    const Mask waits =
        may_retry(rules, arrival_frames(rules, buffers, place, now), load(sends + packet), now);
    count += store_kept(waiting + count, place, real && waits);
    drops += store_kept(dropped + drops, place, real && !waits);
  }
  with_usual_step(
      group, now, scratch.sums, [=](const PlainStep& step) __attribute__((always_inline)) {
        for (const u32 place : std::span(dropped, drops)) step.give_up(place);
      });
  scratch.waiting.count = static_cast<u32>(count);
  store(waiting + count, 0U);
  draw_retries(plan, group, now, waiting + before, count - before, retry_frames + before,
               retry_words + before);
}

inline void step_runs(const PlanView& plan, const RunGroup& group, u32 now, RunScratch& scratch) {
  const PlainStep whole_step(group, now, scratch.sums);
  sample_arrivals(plan, whole_step, scratch.tile);
  admit_arrivals(group, now, scratch);
  TilePackets& packets = scratch.tile.packets;
  store(packets.device.data() + packets.count, 0U);  // The last vector's spare lanes must name a device.
  if (!plan.repetition.repeats()) pick_slots(plan, packets);
  const u32 arrivals = packets.count;
  send_waiting(group, now, scratch);
  place_retries(plan, group.tile_first(now), packets, arrivals);
  decode_sends(plan, whole_step, scratch);
  for (const u32 place : scratch.outcomes.decoded.all()) {  // These come while the retries are drawn.
    __builtin_prefetch(group.buffers() + place, 1);
    __builtin_prefetch(group.view.energies + (place >> plan.traffic.tile_shift));
  }
  schedule_retries(plan, group, now, scratch);
  with_usual_step(
      group, now, scratch.sums,
      [ delivered = scratch.outcomes.decoded.all(), runs = group.runs() ](const PlainStep& step)
          __attribute__((always_inline)) {
            for (const u32 place : delivered) step.deliver(place);
            for (u32 run = 0; run < runs; ++run) step.end_frame(run);
          });
}
