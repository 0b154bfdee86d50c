// Who sends in a small network, and in which slot. Each lane holds a whole frame, with a record for every
// device whether it sends or not, so all lanes do the same work and nothing has to be gathered.

/// A silent device is given a slot of its own, beyond the real ones, where it meets nobody.
/// The bit that marks it is also kLost, so a receiver can add it to an outcome.
inline constexpr u32 kSilent = kLost;

GFRA_LANES Mask sends(Record packet) { return packet.word(kSlot) < kSilent; }

/// Marks as sending, in slot 0 for now, the devices that events wake.
GFRA_LANES void wake_small(const PlanView& plan, Frames frames, PacketRecords packets) {
  const EventsView& events = plan.traffic.events;
  for (u32 event = 0; event < events.count; ++event) {
    const Word word = chance(draw(plan.stream, frames, Purpose::event, event).words[0]);
    const Mask fired = word < events.firing.limits[event];
    if (!any(fired)) continue;
    for (u32 entry = events.offsets[event]; entry < events.offsets[event + 1]; ++entry) {
      const Record packet = packets[events.members[entry]];
      const Mask woken = fired && wakes(plan.stream, frames, entry, events.wake_limits[event]);
      packet.set(kSlot, select(woken, 0U, packet.word(kSlot)));
    }
  }
}

/// Marks as sending the devices that the recorded frames list.
GFRA_LANES void replay_small(const TrafficView& traffic, u64 first, PacketRecords packets) {
  const auto row = static_cast<u32>(first % traffic.replay.frames);
  const Word low = load(traffic.replay.masks_low + row);
  const Word high = load(traffic.replay.masks_high + row);
  for (u32 device = 0; device < traffic.devices; ++device) {
    const Word bit = ((device < 32 ? low : high) >> (device % 32)) & 1U;
    packets[device].set(kSlot, select(bit == 1U, 0U, Word(kSilent + device)));
  }
}

/// Sets every device's kSlot for the frames from `first` on.
GFRA_LANES void choose_small(const PlanView& plan, u64 first, PacketRecords packets) {
  const TrafficView& traffic = plan.traffic;
  const Frames frames = frames_at(first, lane_index());
  if (traffic.replay.frames != 0) {
    replay_small(traffic, first, packets);
  } else {
    for (u32 eight = 0; eight < traffic.devices; eight += 8) {
      const Draw random = draw(plan.stream, frames, Purpose::activity, eight);
      GFRA_UNROLL
      for (u32 i = 0; i < 8; ++i) {
        const u32 device = eight + i;
        if (device >= traffic.devices) break;
        const Word word = chance(i < 4 ? random.words[i % 4] : second_draw(random.words[i % 4]));
        const Word slot = pick_slot_of(plan.slot_table, device, word);
        packets[device].set(kSlot, select(word < traffic.independent.limits[device], slot, kSilent + device));
      }
    }
    wake_small(plan, frames, packets);
  }
  if (traffic.reuses_word()) return;
  for (u32 device = 0; device < traffic.devices; ++device) {
    const Mask sending = sends(packets[device]);
    if (!any(sending)) continue;
    const Word slot = pick_slot_of(plan.slot_table, device, slot_word(plan.stream, frames, device));
    packets[device].set(kSlot, select(sending, slot, kSilent + device));
  }
}
