// A whole frame of a small network in each lane, with member i standing for device i.

/// A silent device is given a slot of its own, beyond the real ones, where it meets nobody.
/// The bit that marks it is also a fatal load, so it is never counted as decoded.
inline constexpr u32 kSilent = kBudgetExceeded;

GFRA_LANES Mask sends(Record member) { return member.word(kSlot) < kSilent; }

/// The words of a member's record that `simulate_small` needs.
GFRA_LANES u32 small_record_words(const PlanView& plan) {
  return plan.channel.fixed() ? u32{kDevice} : kSignal + plan.channel.signal_words();
}

/// Marks as sending, in slot 0 for now, the devices that events wake.
GFRA_LANES void wake_small(const PlanView& plan, Frames frames, PacketRecords members) {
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
GFRA_LANES void replay_small(const TrafficView& traffic, u64 first, PacketRecords members) {
  const auto row = static_cast<u32>(first % traffic.replay.frames);
  const Word low = load(traffic.replay.masks_low + row);
  const Word high = load(traffic.replay.masks_high + row);
  for (u32 device = 0; device < traffic.devices; ++device) {
    const Word bit = ((device < 32 ? low : high) >> (device % 32)) & 1U;
    members[device].set(kSlot, select(bit == 1U, 0U, Word(kSilent + device)));
  }
}

/// Sets every member's kSlot for the frames from `first` on.
GFRA_LANES void choose_small(const PlanView& plan, u64 first, PacketRecords members) {
  const TrafficView& traffic = plan.traffic;
  const Frames frames = frames_at(first, lane_index());
  if (traffic.replay.frames != 0) {
    replay_small(traffic, first, members);
  } else {
    for (u32 eight = 0; eight < traffic.devices; eight += 8) {
      const Draw random = draw(plan.stream, frames, Purpose::activity, eight);
      GFRA_UNROLL
      for (u32 i = 0; i < 8; ++i) {
        const u32 device = eight + i;
        if (device >= traffic.devices) break;
        const Word word = chance(i < 4 ? random.words[i % 4] : second_draw(random.words[i % 4]));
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
/// kStopped is the slot of a device that fails, or else kNone.
GFRA_LANES void cancel_by_table(const PairTableView& pairs, u32 devices, PacketRecords members) {
  for (u32 rank = 0; rank < devices; ++rank) {
    const Record member = members[pairs.by_rank[rank]];
    const Word slot = member.word(kSlot);
    const u32* loads = pairs.interference + Offset{rank} * devices;
    Word load = (slot & kSilent) + loads[rank];
    if (kLanes > 1 || any(sends(member))) {
      for (Offset other = 0; other < rank; ++other) {
        load = select(members[pairs.by_rank[other]].word(kStopped) == slot, Word(kBudgetExceeded), load);
      }
      for (Offset other = rank + 1; other < devices; ++other) {
        load = add_if(members[pairs.by_rank[other]].word(kSlot) == slot, load, loads[other]);
      }
    }
    member.set(kInterference, load);
    member.set(kStopped, select(within_budget(load), Word(kNone), slot));
  }
}

/// The same signals as `receive` gives, with a block that two devices share drawn once.
GFRA_LANES void receive_small(const PlanView& plan, Frames frames, PacketRecords members) {
  const ChannelView& channel = plan.channel;
  Draw random{};
  for (u32 device = 0; device < plan.traffic.devices; ++device) {
    const Record signal = members[device].from(kSignal);
    const bool sending = any(sends(members[device]));
    if (shares_blocks(channel) && device % 2 == 1) {
      random = second_half(random);
    } else if (shares_blocks(channel) || sending) {
      random = draw(plan.stream, frames, Purpose::channel, shares_blocks(channel) ? device / 2 : device);
    }
    members[device].set(kInterference, kBudgetExceeded);
    if (!sending) continue;
    for (Offset field = 0; channel.steady != nullptr && field < channel.signal_words(); ++field) {
      signal.set(field, channel.steady[Offset{device} * channel.signal_words() + field]);
    }
    scatter_signal(plan.stream, channel, frames, device, random, channel.scatter[device], signal, false);
    members[device].set(kInterference, interference_alone(signal.real(kInverseBudget)) + (members[device].word(kSlot) & kSilent));
  }
}

/// Simulates the frames from `first` on. Afterwards each member `sends` or not, and is `decoded` or not.
GFRA_LANES void simulate_small(const PlanView& plan, u64 first, PacketRecords members) {
  choose_small(plan, first, members);
  if (plan.channel.fixed()) return cancel_by_table(plan.pairs, plan.traffic.devices, members);
  receive_small(plan, frames_at(first, lane_index()), members);
  cancel<Grouping::whole_frame>(members, plan.traffic.devices, plan.channel);
}
