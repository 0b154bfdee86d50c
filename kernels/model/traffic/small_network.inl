// Who sends in a small network, and in which slot. Each lane holds a whole frame, and all lanes take the same
// device at once, so they do the same work and nothing has to be gathered.

/// A bit for each device.
struct DeviceSet {
  Word low;
  Word high;

  GFRA_LANES void add(u32 device, Mask there) {
    const Word bit = select(there, 1U << (device % 32), Word(0U));
    if (device < 32) low = low | bit;
    if (device >= 32) high = high | bit;
  }
  [[nodiscard]] GFRA_LANES Mask has(u32 device) const {
    return (((device < 32 ? low : high) >> (device % 32)) & 1U) == 1U;
  }
};

/// Calls `visit(device, active, word)` for each device, with whether it wakes by itself. One Philox block
/// serves eight devices.
template <class Visit>
GFRA_LANES void draw_activity(const PlanView& plan, Frames frames, Visit& visit) {
  const TrafficView& traffic = plan.traffic;
  for (u32 eight = 0; eight < traffic.devices; eight += 8) {
    const Draw random = draw(plan.stream, frames, Purpose::activity, eight);
    GFRA_UNROLL
    for (u32 i = 0; i < 8; ++i) {
      if (eight + i >= traffic.devices) break;
      const Word word = chance(i < 4 ? random.words[i % 4] : second_draw(random.words[i % 4]));
      visit(eight + i, word < traffic.independent.limits[eight + i], word);
    }
  }
}

struct CollectActive {
  DeviceSet active;
  GFRA_LANES void operator()(u32 device, Mask wakes_itself, Word /*word*/) {
    active.add(device, wakes_itself);
  }
};

/// For frames that are replayed, or that have events.
GFRA_LANES DeviceSet active_devices(const PlanView& plan, u64 first) {
  if (const ReplayView& replay = plan.traffic.replay; replay.frames != 0) {
    const auto row = static_cast<u32>(first % replay.frames);
    return {load(replay.masks_low + row), load(replay.masks_high + row)};
  }
  const Frames frames = frames_at(first, lane_index());
  CollectActive collect{{0U, 0U}};
  draw_activity(plan, frames, collect);
  const EventsView& events = plan.traffic.events;
  for (u32 event = 0; event < events.count; ++event) {
    const Mask fired =
        chance(draw(plan.stream, frames, Purpose::event, event).words[0]) < events.firing.limits[event];
    if (!any(fired)) continue;
    for (u32 entry = events.offsets[event]; entry < events.offsets[event + 1]; ++entry)
      collect.active.add(events.members[entry],
                         fired && wakes(plan.stream, frames, entry, events.wake_limits[event]));
  }
  return collect.active;
}

/// Calls `visit(device, active, word)` for every device in turn, for the frames from `first` on. The word
/// picks the slot of a device that is active.
template <class Visit>
GFRA_LANES void sample_small(const PlanView& plan, u64 first, Visit visit) {
  const Frames frames = frames_at(first, lane_index());
  if (plan.traffic.reuses_word()) return draw_activity(plan, frames, visit);
  const DeviceSet active = active_devices(plan, first);
  for (u32 device = 0; device < plan.traffic.devices; ++device) {
    const Mask sending = active.has(device);
    visit(device, sending,
          any(sending) && plan.slot_table.width != 1 ? slot_word(plan.stream, frames, device) : Word(0U));
  }
}

/// In a frame with a record for every device, a silent one is given a slot of its own, beyond the real ones,
/// where it meets nobody. The bit that marks it is also kLost, so a receiver can add it to an outcome.
inline constexpr u32 kSilent = kLost;

GFRA_LANES Mask sends(Record packet) { return packet.word(kSlot) < kSilent; }

struct SetSlots {
  const SlotTableView& table;
  PacketRecords packets;

  GFRA_LANES void operator()(u32 device, Mask active, Word word) const {
    packets[device].set(kSlot, select(active, pick_slot_of(table, device, word), kSilent + device));
  }
};
