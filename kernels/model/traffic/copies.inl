// The copies of a packet: how many there are, which slots they go to, and the signal that each arrives with.

/// The frames of a tile. They are either real ones, or one frame under each option of a Trial.
struct TileFrames {
  u64 first;  ///< The number of the first, or of the one.
  Trial trial = {0, kNone, 0};
  const float* power_shares = nullptr;  ///< By row, in a trial. Otherwise the channel has the powers in it.
  const SteeredFrames* steered = nullptr;  ///< If a proposal has drawn the frames. Devices are then its rows.

  /// What random numbers are addressed by.
  [[nodiscard]] GFRA_LANES Frames address(Word frame) const {
    return frames_at(first, trial.device == kNone ? frame : Word(0U));
  }
  /// Where a device's pattern and power are in the tables.
  [[nodiscard]] GFRA_LANES Word row(Word device, Word frame) const {
    return select(device == trial.device, frame + trial.first_row, device);
  }
};

/// Under a law: the copies of a packet that has drawn `position`, which is uniform below the number of slots.
GFRA_LANES Word copies_at(const RepetitionView& repetition, Real position) {
  Word count = repetition.counts[0];
  for (u32 kind = 1; kind < repetition.kinds; ++kind)
    count = select(position < repetition.law_starts[kind], count, repetition.counts[kind]);
  return count;
}

/// Under a law the word that would have picked a packet's slot picks its number of copies.
GFRA_LANES Word count_copies(const PlanView& plan, Word device, Word row, Word word) {
  const RepetitionView& repetition = plan.repetition;
  if (repetition.pattern_offsets != nullptr)
    return gather(repetition.pattern_offsets + 1, row) - gather(repetition.pattern_offsets, row);
  return copies_at(repetition, to_real(word) * gather(plan.slot_table.scales, device));
}

/// Writes `count` distinct slots out of `among` to `slots`, which is a Record or like one.
///
/// This is Floyd's algorithm, which never has to draw again and so keeps lanes in step. Each copy picks among
/// one more slot than the last did. If its pick is taken, it gets that newest slot.
template <class Slots>
GFRA_LANES void draw_distinct_slots(const Stream& stream, Frames frames, Word item, u32 count, u32 among,
                                    Slots slots) {
  for (u32 four = 0; four < count; four += 4) {
    const Draw random = draw(stream, frames, Purpose::copies, item, four / 4);
    GFRA_UNROLL
    for (u32 i = 0; i < 4; ++i) {
      const u32 copy = four + i;
      if (copy >= count) break;
      const u32 newest = among - count + copy;
      const Word pick =
          min(truncate(to_real(random.words[i] >> 1) * (static_cast<float>(newest + 1) * 0x1p-31F)), newest);
      Mask taken = !all_lanes();
      GFRA_NO_UNROLL
      for (u32 earlier = 0; earlier < copy; ++earlier) taken = taken || slots.word(earlier) == pick;
      slots.set(copy, select(taken, newest, pick));
    }
  }
}

/// Writes the `count` slots of a packet in each lane.
template <class Slots>
GFRA_LANES void place_copies(const PlanView& plan, Frames frames, Word device, Word row, u32 count,
                             Slots slots) {
  const RepetitionView& repetition = plan.repetition;
  if (repetition.pattern_offsets == nullptr)
    return draw_distinct_slots(plan.stream, frames, device, count, plan.slot_table.slots, slots);
  const Word first = gather(repetition.pattern_offsets, row);
  for (u32 copy = 0; copy < count; ++copy) slots.set(copy, gather(repetition.pattern_slots + copy, first));
}

/// Devices are fewer than 2^24, so the number of a copy fits above its device's in the item of a draw.
inline constexpr u32 kCopyShift = 24;

/// Every copy has a threshold of its own, even where they share all the rest.
struct CopyDraws : FreshFading {
  const Word& sender;

  [[nodiscard]] GFRA_LANES Link link(const ChannelView& channel) const {
    return {channel.varies_power ? draw_link(stream, channel, frames, item, false).amplitude : Real(1.0F),
            channel.coded
                ? inverse_threshold_for(channel.code, code_noise(draw(stream, frames, Purpose::link, sender)))
                : Real(0.0F)};
  }
};

/// `sender` is (the copy's number << kCopyShift) + its device. The first copy gets what a lone packet would.
GFRA_LANES void receive_copy(const PlanView& plan, const TileFrames& tile, Word frame, Word sender,
                             Record packet) {
  const Word device = sender & ((1U << kCopyShift) - 1);
  if (tile.steered != nullptr)
    return receive_steered_copy(plan, *tile.steered, device, sender >> kCopyShift, packet);
  packet.set(kDevice, device);
  if (plan.channel.antennas == 0) return;
  const Word item = plan.repetition.signal_per_copy ? sender : device;
  build_signal(plan.channel, CopyDraws{{{device}, plan.stream, tile.address(frame), item}, sender},
               packet.from(kSignal));
  if (tile.power_shares != nullptr)
    scale_signal(plan.channel, packet.from(kSignal), sqrt(gather(tile.power_shares, tile.row(device, frame))),
                 false);
}
