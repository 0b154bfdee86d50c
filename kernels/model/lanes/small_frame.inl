// A whole frame of a small network in each lane, with member i standing for device i.

/// A silent device is given a slot of its own, beyond the real ones, where it meets nobody.
inline constexpr u32 kSilent = 1U << 30;

GFRA_LANES Mask sends(Record member) { return member.word(kSlot) < kSilent; }

/// The words of a member's record that `simulate_small` needs.
GFRA_LANES u32 small_member_words(const PlanView& plan) {
  return plan.pairs.by_rank != nullptr ? u32{kDevice} : kSignal + plan.channel.signal_words();
}

/// Marks as sending, in slot 0 for now, the devices that events wake.
GFRA_LANES void wake_small(const PlanView& plan, Frames frames, Members members) {
  const EventsView& events = plan.traffic.events;
  for (u32 event = 0; event < events.count; ++event) {
    const Word word = chance(draw(plan.stream, frames, Purpose::event, event).words[0]);
    const Mask fired = word < events.firing.limits[event];
    if (!any(fired)) continue;
    for (u32 entry = events.offsets[event]; entry < events.offsets[event + 1]; ++entry) {
      const Record member = members[events.members[entry]];
      const Mask woken = fired && wakes(plan.stream, frames, entry, events.wake_limits[event]);
      member.set(kSlot, select(woken, 0U, member.word(kSlot)));
    }
  }
}

/// Marks as sending the devices that the recorded frames list.
GFRA_LANES void replay_small(const TrafficView& traffic, u64 first, Members members) {
  const auto row = static_cast<u32>(first % traffic.replay.frames);
  const Word low = load(traffic.replay.masks_low + row);
  const Word high = load(traffic.replay.masks_high + row);
  for (u32 device = 0; device < traffic.devices; ++device) {
    const Word bit = ((device < 32 ? low : high) >> (device % 32)) & 1U;
    members[device].set(kSlot, select(bit == 1U, 0U, Word(kSilent + device)));
  }
}

/// Sets every member's kSlot for the frames from `first` on.
GFRA_LANES void choose_small(const PlanView& plan, u64 first, Members members) {
  const TrafficView& traffic = plan.traffic;
  const Frames frames = frames_at(first, lane_index());
  if (traffic.replay.frames != 0) {
    replay_small(traffic, first, members);
  } else {
    for (u32 four = 0; four < traffic.devices; four += 4) {
      const Draw random = draw(plan.stream, frames, Purpose::activity, four);
      GFRA_UNROLL
      for (u32 i = 0; i < 4; ++i) {
        const u32 device = four + i;
        if (device >= traffic.devices) break;
        const Word word = chance(random.words[i]);
        const Word slot = pick_slot_of(plan.slot_table, device, word);
        members[device].set(kSlot, select(word < traffic.independent.limits[device], slot, kSilent + device));
      }
    }
    wake_small(plan, frames, members);
  }
  if (traffic.reuses_word()) return;
  for (u32 device = 0; device < traffic.devices; ++device) {
    const Mask sending = sends(members[device]);
    if (!any(sending)) continue;
    const Word slot = pick_slot_of(plan.slot_table, device, slot_word(plan.stream, frames, device));
    members[device].set(kSlot, select(sending, slot, kSilent + device));
  }
}

/// On a fixed channel the ranking and every pair's load are known, and are only looked up.
GFRA_LANES void cancel_by_table(const PairTableView& pairs, u32 devices, Members members) {
  for (u32 rank = 0; rank < devices; ++rank) {
    const Record member = members[pairs.by_rank[rank]];
    const Word slot = member.word(kSlot);
    const u32* loads = pairs.loads + rank * devices;
    Word load = loads[rank];
    if (kLanes > 1 || any(sends(member))) {
      for (u32 other = 0; other < rank; ++other) {
        const Record stronger = members[pairs.by_rank[other]];
        load = select(stronger.word(kSlot) == slot && !survives(stronger.word(kLoad)), Word(kFatalLoad), load);
      }
      for (u32 other = rank + 1; other < devices; ++other) {
        load = select(members[pairs.by_rank[other]].word(kSlot) == slot, load + loads[other], load);
      }
    }
    member.set(kLoad, load);
  }
}

/// Simulates the frames from `first` on. A device's packet got through if it `sends` and is `decoded`.
GFRA_LANES void simulate_small(const PlanView& plan, u64 first, Members members) {
  const u32 devices = plan.traffic.devices;
  choose_small(plan, first, members);
  if (plan.pairs.by_rank != nullptr) {
    cancel_by_table(plan.pairs, devices, members);
    return;
  }
  const Frames frames = frames_at(first, lane_index());
  for (u32 device = 0; device < devices; ++device) {
    const Record member = members[device];
    Word load = kFatalLoad;
    if (any(sends(member))) {
      receive(plan.stream, plan.channel, frames, device, device, member.from(kSignal));
      load = load_alone(member.from(kSignal).real(kFragility));
    }
    member.set(kDevice, device);
    member.set(kLoad, load);
  }
  cancel<false>(members, devices, plan.channel.antennas);
}
