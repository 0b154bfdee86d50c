// Small networks: a whole frame in each lane.

struct FrameCounts {
  Word active;
  Word decoded;
};

/// Counts the packets of simulated frames. `per_device`, if not null, has two vectors for each device.
GFRA_LANES FrameCounts count_small(PacketRecords packets, u32 devices, Mask inside, u32* per_device) {
  Word silent = 0U;
  Word decoded = 0U;
  for (u32 device = 0; device < devices; ++device) {
    silent = silent + (packets[device].word(kSlot) & kSilent);
    decoded = add_if(packets.decoded(device), decoded, 1U);
  }
  for (u32 device = 0; per_device != nullptr && device < devices; ++device) {
    const Record sums = Record{per_device, kLanes}.from(Offset{2} * device);
    sums.set(0, add_if(inside && sends(packets[device]), sums.word(0), 1U));
    sums.set(1, add_if(inside && packets.decoded(device), sums.word(1), 1U));
  }
  return {select(inside, devices - (silent >> u32{std::countr_zero(kSilent)}), 0U),
          select(inside, decoded, 0U)};
}

/// Frames in one run: few enough that a lane's sums of squares fit in a word.
inline constexpr u64 kFramesPerRun = 1 << 18;

inline void tally_run(const PlanView& shared_plan, FrameRange range, SimulationScratch& scratch, Tally& tally,
                      DeviceCounts* per_device) {
  const PlanView plan = shared_plan;  // A local copy, which the compiler knows that no store changes.
  const u32 devices = plan.traffic.devices;
  const u32 words = small_record_words(plan);
  const PacketRecords packets{{scratch.records.reserve(std::size_t{devices} * words * kLanes), kLanes},
                              words};
  const std::size_t device_words = per_device != nullptr ? std::size_t{2} * devices * kLanes : 0;
  u32* const device_sums = scratch.group.reserve(device_words);
  std::fill_n(device_sums, device_words, 0);
  constexpr u32 kColumns = std::max(kLanes, kBatches);
  alignas(64) u32 batch_sums[3 * kColumns] = {};
  Word moments[3] = {0U, 0U, 0U};

  const u64 start = range.first - range.first % kLanes;
  const auto skipped = static_cast<u32>(range.first - start);
  const auto length = static_cast<u32>(range.end() - start);
  for (u32 offset = 0; offset < length; offset += kLanes) {
    const u64 first = start + offset;
    simulate_small(plan, first, packets);
    const Word position = lane_index() + offset;
    const Mask inside = !(position < skipped) && position < length;
    const FrameCounts counts = count_small(packets, devices, inside, per_device ? device_sums : nullptr);
    if (plan.traffic.replay.blocks != 0) {
      const Lanes active(counts.active);
      const Lanes decoded(counts.decoded);
      for (u32 lane = 0; lane < kLanes; ++lane) {
        if (!range.holds(first + lane)) continue;
        tally.add_frame(batch_of(plan.traffic.replay, first + lane), active.at[lane], decoded.at[lane]);
      }
      continue;
    }
    // Neighbouring frames go to neighbouring batches, so a vector adds straight into them.
    const Record batch{batch_sums + first % kColumns, kColumns};
    batch.set(0, batch.word(0) + one_if(inside));
    batch.set(1, batch.word(1) + counts.active);
    batch.set(2, batch.word(2) + counts.decoded);
    const Word lost = counts.active - counts.decoded;
    moments[0] = moments[0] + counts.active * counts.active;
    moments[1] = moments[1] + counts.active * lost;
    moments[2] = moments[2] + lost * lost;
  }

  for (u32 column = 0; column < kColumns; ++column) {
    tally.batches[column % kBatches] +=
        {batch_sums[column], batch_sums[kColumns + column], batch_sums[2 * kColumns + column]};
  }
  tally.moments += {Lanes(moments[0]).sum(), Lanes(moments[1]).sum(), Lanes(moments[2]).sum()};
  for (u32 device = 0; per_device != nullptr && device < devices; ++device) {
    const Record sums = Record{device_sums, kLanes}.from(2 * device);
    per_device[device].sent += Lanes(sums.word(0)).sum();
    per_device[device].decoded += Lanes(sums.word(1)).sum();
  }
}

inline void tally_frames(const PlanView& plan, FrameRange range, SimulationScratch& scratch, Tally& tally,
                         DeviceCounts* per_device) {
  for (u64 first = range.first; first < range.end(); first += kFramesPerRun) {
    tally_run(plan, {first, std::min(kFramesPerRun, range.end() - first)}, scratch, tally, per_device);
  }
}
