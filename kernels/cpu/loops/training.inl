// Packets and gradients for part of a batch.

/// Draws the slots and channels of a part's packets, which it numbers from zero.
inline Packets draw_packets(const TrainingView& problem, BatchPart part, TrainingScratch& scratch) {
  const FrameBatch& batch = part.batch;
  const u32 first = batch.offsets[part.first] - batch.offsets[0];
  const u32 count = batch.offsets[part.first + part.count] - batch.offsets[part.first];
  const u32 capacity = (count / kMaxLanes + 2) * kMaxLanes;
  const Packets packets{scratch.slot.reserve(capacity),
                        scratch.gain.reserve(capacity),
                        scratch.snr.reserve(capacity),
                        scratch.weaker.reserve(capacity),
                        scratch.signals.reserve(std::size_t{capacity} * problem.channel.signal_words()),
                        capacity,
                        problem.channel.antennas,
                        problem.channel.coded,
                        problem.weights != nullptr ? scratch.weight.reserve(capacity) : nullptr};
  u32* const devices = scratch.device.reserve(capacity);
  std::fill_n(std::copy_n(batch.devices + first, count, devices), kLanes, 0);
  for (u32 packet = 0; packet < count; packet += kLanes) {
    draw_packet(problem, batch.step, lane_index() + (first + packet), load(devices + packet), packets,
                packet);
  }
  std::fill_n(scratch.strongest.reserve(problem.slot_table.slots), problem.slot_table.slots, kNone);
  return packets;
}

/// A frame's packets, in the numbering of `draw_packets`.
struct PacketRange {
  u32 first;
  u32 end;
};

inline PacketRange packets_of(BatchPart part, u32 frame) {
  const u32* const offsets = part.batch.offsets + part.first;
  return {offsets[frame] - offsets[0], offsets[frame + 1] - offsets[0]};
}

GFRA_LANES void fill_slots(const Packets& packets, PacketRange frame, u32* strongest) {
  for (u32 packet = frame.first; packet < frame.end; ++packet) {
    insert_ranked(packets, strongest[packets.slot[packet]], packet);
  }
}

GFRA_LANES void empty_slots(const Packets& packets, PacketRange frame, u32* strongest) {
  for (u32 packet = frame.first; packet < frame.end; ++packet) strongest[packets.slot[packet]] = kNone;
}

/// The sampled gradient of a crowded frame: a packet to a lane, against one slot after another.
inline void add_sampled_gradient(const Packets& packets, PacketRange frame, u32 slots, Smoothing smoothing,
                                 TrainingScratch& scratch, GradientRows& rows) {
  u32* const strongest = scratch.strongest.data();
  SoftPacket* const soft = scratch.soft.reserve(packets.capacity);
  u32* const terms = scratch.terms.reserve(std::size_t{slots} * kLanes);
  fill_slots(packets, frame, strongest);
  for (u32 slot = 0; slot < slots; ++slot) smooth_slot(packets, smoothing, strongest[slot], soft);
  for (u32 probe = frame.first; probe < frame.end; probe += kLanes) {
    for (std::size_t slot = 0; slot < slots; ++slot) {
      store(terms + slot * kLanes, smoothed_gain(packets, smoothing, strongest[slot], soft, probe));
    }
    for (u32 packet = probe; packet < std::min(probe + kLanes, frame.end); ++packet) {
      const u32 own_slot = packets.slot[packet];
      const OwnGradient own = own_gradient(packets, smoothing, strongest[own_slot], soft, packet);
      u32* const column = terms + (packet - probe);
      column[std::size_t{own_slot} * kLanes] = 0;
      const GradientRows::Row row(rows, scratch.device.data()[packet]);
      for (std::size_t slot = 0; slot < slots; ++slot)
        row.sums[slot] += static_cast<int>(column[slot * kLanes]);
      row.sums[own_slot] += to_fixed(own.slot);
      row.sums[slots] += to_fixed(own.log_power);
    }
  }
  empty_slots(packets, frame, strongest);
}

inline void add_gradient(const TrainingView& problem, BatchPart part, const GradientJob& job,
                         TrainingScratch& scratch, GradientRows& rows) {
  const Packets packets = draw_packets(problem, part, scratch);
  const u32 slots = problem.slot_table.slots;
  for (u32 index = 0; index < part.count; ++index) {
    const PacketRange frame = packets_of(part, index);
    const u32 senders = frame.end - frame.first;
    if (senders > job.exact_limit) {
      add_sampled_gradient(packets, frame, slots, job.smoothing, scratch, rows);
      continue;
    }
    PacketFrame<GradientRows&> light{packets, scratch.device.data(), job.slot_probabilities, slots, 0, 0,
                                     rows};
    light.rank(frame.first, senders);
    ExactGradient(light, senders, job.smoothing, scratch.subsets.reserve(exact_scratch_size(senders)))
        .run(slots);
  }
}
