// The copies of a packet: how many there are, which slots they go to, and the signal that each arrives with.

/// The frames of a tile. They are either real ones, or one frame under each option of a Trial.
struct TileFrames {
  u64 first;  ///< The number of the first, or of the one.
  Trial trial = {0, kNone, 0};
  const float* power_shares = nullptr;  ///< By row, in a trial. Otherwise the channel has the powers in it.

  /// What random numbers are addressed by.
  [[nodiscard]] GFRA_LANES Frames address(Word frame) const {
    return frames_at(first, trial.device == kNone ? frame : Word(0U));
  }
  /// Where a device's pattern and power are in the tables.
  [[nodiscard]] GFRA_LANES Word row(Word device, Word frame) const {
    return select(device == trial.device, frame + trial.first_row, device);
  }
};

/// Under a law the word that would have picked a packet's slot picks its number of copies.
GFRA_LANES Word count_copies(const PlanView& plan, Word device, Word row, Word word) {
  const RepetitionView& repetition = plan.repetition;
  if (repetition.pattern_offsets != nullptr)
    return gather(repetition.pattern_offsets + 1, row) - gather(repetition.pattern_offsets, row);
  const Real position = to_real(word) * gather(plan.slot_table.scales, device);
  Word count = repetition.counts[0];
  for (u32 kind = 1; kind < repetition.kinds; ++kind)
    count = select(position < repetition.law_starts[kind], count, repetition.counts[kind]);
  return count;
}

/// Writes the `count` distinct slots of a packet in each lane to `slots`, which is a Record or like one.
///
/// Random ones come from Floyd's algorithm, which never has to draw again and so keeps lanes in step. Each
/// copy picks among one more slot than the last did. If its pick is taken, it gets that newest slot.
template <class Slots>
GFRA_LANES void place_copies(const PlanView& plan, Frames frames, Word device, Word row, u32 count,
                             Slots slots) {
  const RepetitionView& repetition = plan.repetition;
  if (repetition.pattern_offsets != nullptr) {
    const Word first = gather(repetition.pattern_offsets, row);
    for (u32 copy = 0; copy < count; ++copy) slots.set(copy, gather(repetition.pattern_slots + copy, first));
    return;
  }
  for (u32 four = 0; four < count; four += 4) {
    const Draw random = draw(plan.stream, frames, Purpose::copies, device, four / 4);
    GFRA_UNROLL
    for (u32 i = 0; i < 4; ++i) {
      const u32 copy = four + i;
      if (copy >= count) break;
      const u32 newest = plan.slot_table.slots - count + copy;
      const Word pick =
          min(truncate(to_real(random.words[i] >> 1) * (static_cast<float>(newest + 1) * 0x1p-31F)), newest);
      Mask taken = !all_lanes();
      GFRA_NO_UNROLL
      for (u32 earlier = 0; earlier < copy; ++earlier) taken = taken || slots.word(earlier) == pick;
      slots.set(copy, select(taken, newest, pick));
    }
  }
}

/// Devices are fewer than 2^24, so the number of a copy fits above its device's in the item of a draw.
inline constexpr u32 kCopyShift = 24;

/// `sender` is (the copy's number << kCopyShift) + its device. The first copy gets what a lone packet would.
GFRA_LANES void receive_copy(const PlanView& plan, const TileFrames& tile, Word frame, Word sender,
                             Record packet) {
  const Word device = sender & ((1U << kCopyShift) - 1);
  packet.set(kDevice, device);
  if (plan.channel.antennas == 0) return;
  // Every copy has a threshold of its own, even where they share all the rest.
  const bool own_signal =
      plan.repetition.signal_per_copy || (plan.channel.scatter == nullptr && !plan.channel.varies_power);
  ChannelView channel = plan.channel;
  channel.coded = channel.coded && own_signal;
  receive(plan.stream, channel, tile.address(frame), own_signal ? sender : device, device,
          packet.from(kSignal));
  if (plan.channel.coded && !own_signal) {
    channel.coded = true;
    channel.varies_power = false;
    add_link(plan.stream, channel, tile.address(frame), sender, packet.from(kSignal), false);
  }
  if (tile.power_shares != nullptr)
    scale_signal(plan.channel, packet.from(kSignal), sqrt(gather(tile.power_shares, tile.row(device, frame))),
                 false);
}
