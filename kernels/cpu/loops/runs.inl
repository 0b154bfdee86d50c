// Retransmissions on the CPU: a step of a group of runs, wrapped round the loops that sample and decode a
// tile. Draws are made on vectors. Buffers lie far apart, so they are kept up by flat scalar loops, one for
// each outcome, in which a processor can have many cache misses under way.

using PlainStep = RunStep<StepSums>;

/// Calls `loop(step)`, out of line so that it has all the registers. Most runs are of no log and count no
/// devices, and for those there is a copy of the loop in which the compiler knows that.
HWY_NOINLINE void with_usual_step(const RunGroup& group, u32 now, StepSums& sums, const auto& loop) {
  TrafficView traffic = group.traffic;
  const RetransmissionView view = group.view;
  RunState state = group.state;
  if (traffic.replay.blocks != 0 || state.per_device != nullptr || state.device_ages != nullptr)
    return loop(PlainStep(group, now, sums));
  traffic.replay.blocks = 0;
  state.per_device = nullptr;
  state.device_ages = nullptr;
  loop(PlainStep({traffic, view, state, group.index}, now, sums));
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
GFRA_LANES void admit_arrivals(const PlanView& plan, const RunGroup& group, u32 now, RunScratch& scratch) {
  constexpr u32 kPrefetched = 24;
  TilePackets& packets = scratch.tile.packets;
  const u32 count = packets.count;
  u32* const devices = packets.device.data();
  u32* const runs = packets.cell.data();
  u32* const words = packets.word.data();
  u32* const admitted = scratch.admitted.reserve(count);
  for (u32 packet = 0; packet < count; packet += kLanes)
    store(admitted + packet, (load(devices + packet) << plan.traffic.tile_shift) + load(runs + packet));
  std::fill_n(admitted + count, kPrefetched, 0);
  with_usual_step(
      group, now, scratch.sums,
      [ =, buffers = group.buffers() ](const PlainStep& step) __attribute__((always_inline)) {
        for (u32* packet = admitted; packet != admitted + count; ++packet) {
          __builtin_prefetch(buffers + packet[kPrefetched], 1);
          *packet = step.admit(*packet) ? 1 : 0;
        }
      });
  if (!group.view.rules.keeps) return;
  packets.count = 0;
  for (u32 packet = 0; packet < count; packet += kLanes) {
    const Mask kept = lane_index() + packet < count && load(admitted + packet) == 1U;
    store_kept(words + packets.count, load(words + packet), kept);
    append(packets, kept, load(devices + packet), load(runs + packet));
  }
}

/// Moves the waiting packets that are sent again to the tile, and drops those that have been replaced or meet
/// their deadline.
GFRA_LANES void send_waiting(const PlanView& plan, const RunGroup& group, u32 now, RunScratch& scratch) {
  TilePackets& packets = scratch.tile.packets;
  const u32 count = scratch.waiting.count;
  make_room(packets, count);
  u32* const waiting = scratch.waiting.places.reserve(count);
  u32* const retry_frames = scratch.retry_frames.reserve(count);
  u32* const retry_words = scratch.retry_words.reserve(count);
  u32* const dropped = scratch.dropped.reserve(count);
  u32* const places = packets.cell.data() + packets.count;
  u32* const words = packets.word.data() + packets.count;
  const u32* const buffers = &group.buffers()->arrived;
  const RetransmissionRules rules = group.view.rules;
  u32 sent = 0;
  u32 staying = 0;
  u32 drops = 0;
  store(waiting + count, 0U);
  for (u32 packet = 0; packet < count; packet += kLanes) {
    const Word place = load(waiting + packet);
    const Word frame = load(retry_frames + packet);
    const Word word = load(retry_words + packet);
    Word buffer[4];
    Rows(place << 2).read(buffers, buffer);
    const Mask real = lane_index() + packet < count;
    const Mask held = real && !(buffer[0] == now);
    const Mask sends_now = held && frame == now;
    const Mask stays = held && !sends_now && !meets_deadline(rules, buffer[0], now);
    store_kept(words + sent, word, sends_now);
    sent += store_kept(places + sent, place, sends_now);
    store_kept(retry_frames + staying, frame, stays);
    store_kept(retry_words + staying, word, stays);
    staying += store_kept(waiting + staying, place, stays);
    drops += store_kept(dropped + drops, place, real && !sends_now && !stays);
  }
  for (u32 packet = 0; packet < sent; packet += kLanes) {
    const Word place = load(places + packet);
    store(packets.device.data() + packets.count + packet, member_at(place, plan.traffic.tile_shift));
    store(places + packet, frame_at(place, plan.traffic.tile_shift));
  }
  packets.count += sent;
  store(packets.device.data() + packets.count, 0U);  // The last vector's spare lanes must name a device.
  if (!sends_bring_words(plan.traffic))
    draw_slot_words(plan, group.tile_first(now), packets, packets.count - sent);
  scratch.waiting.count = staying;
  with_usual_step(
      group, now, scratch.sums, [=](const PlainStep& step) __attribute__((always_inline)) {
        for (const u32 place : std::span(dropped, drops)) step.drop(place);
      });
}

inline void decode_sends(const PlanView& plan, u64 first, RunScratch& scratch) {
  scratch.outcomes.begin(scratch.tile.packets.count);
  if (scratch.tile.packets.count == 0) return;
  if (!plan.repetition.repeats())
    return TileDecoder(plan, {first, kMaxGroupRuns}, scratch.tile, nullptr, &scratch.outcomes).decode(first);
  decode_tile(plan, {first}, scratch.tile);
  TileCopies& copies = scratch.tile.copies;
  for (u32 packet = 0; packet < copies.packets; ++packet)
    scratch.outcomes.add(
        (copies.device.data()[packet] << plan.traffic.tile_shift) + copies.frame.data()[packet],
        copies.missing.data()[packet] == 0);
}

/// The packets that have failed and may try again join those that wait.
GFRA_LANES void schedule_retries(const PlanView& plan, const RunGroup& group, u32 now, RunScratch& scratch) {
  const u32 before = scratch.waiting.count;
  const u32 most = before + scratch.outcomes.lost.count;
  u32* const waiting = scratch.waiting.places.reserve(most);
  u32* const retry_frames = scratch.retry_frames.reserve(most);
  u32* const retry_words = scratch.retry_words.reserve(most);
  const u32 failures = scratch.outcomes.lost.count;
  u32* const failed = scratch.outcomes.lost.places.data();
  u32* const dropped = scratch.dropped.reserve(failures);
  const u32* const buffers = &group.buffers()->arrived;
  const RetransmissionRules rules = group.view.rules;
  std::size_t count = before;
  u32 drops = 0;
  store(failed + failures, 0U);
  for (u32 packet = 0; packet < failures; packet += kLanes) {
    const Word place = load(failed + packet);
    Word buffer[4];
    Rows(place << 2).read(buffers, buffer);
    const Mask real = lane_index() + packet < failures;
    const Mask waits = may_retry(rules, buffer[0], buffer[1] + 1U, now);
    count += store_kept(waiting + count, place, real && waits);
    drops += store_kept(dropped + drops, place, real && !waits);
  }
  with_usual_step(
      group, now, scratch.sums, [=](const PlainStep& step) __attribute__((always_inline)) {
        for (const u32 place : std::span(failed, failures)) step.fail(place);
        for (const u32 place : std::span(dropped, drops)) step.give_up(place);
      });
  scratch.waiting.count = static_cast<u32>(count);
  store(waiting + count, 0U);
  const u64 first = group.tile_first(now);
  for (std::size_t packet = before; packet < count; packet += kLanes) {
    const Retry retry = draw_retry(plan, rules, first, now, load(waiting + packet));
    store(retry_frames + packet, retry.frame);
    store(retry_words + packet, retry.word);
  }
}

inline void step_runs(const PlanView& shared_plan, const RunGroup& group, u32 now, RunScratch& scratch) {
  const PlanView plan = shared_plan;  // A local copy, which the compiler knows that no store changes.
  sample_arrivals(shared_plan, PlainStep(group, now, scratch.sums), scratch.tile);
  admit_arrivals(plan, group, now, scratch);
  send_waiting(plan, group, now, scratch);
  decode_sends(shared_plan, group.tile_first(now), scratch);
  schedule_retries(plan, group, now, scratch);
  with_usual_step(
      group, now, scratch.sums,
      [ delivered = scratch.outcomes.decoded.all(), runs = group.runs() ](const PlainStep& step)
          __attribute__((always_inline)) {
            for (const u32 place : delivered) step.deliver(place);
            for (u32 run = 0; run < runs; ++run) step.end_frame(run);
          });
}
