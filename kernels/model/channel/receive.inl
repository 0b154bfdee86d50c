// A packet's signal, when each lane holds a different device: the steady part is read from that device's
// record, and any fading and what the link adds are drawn on top of it.

/// Copies kWords of each row, or if `short_by_two`, all but the last two.
template <u32 kWords>
GFRA_LANES void copy_words(Rows& rows, const u32* table, Record to, bool short_by_two) {
  Word words[kWords];
  rows.read_aligned(table, words);
  GFRA_UNROLL
  for (u32 i = 0; i < kWords; ++i) {
    if (i < kWords - 2 || !short_by_two) to.set(i, words[i]);
  }
}

/// Copies the first `words` of each device's steady record. `words` is even.
GFRA_LANES void copy_steady(const ChannelView& channel, Word device, u32 words, Record signal) {
  Rows rows(device * channel.steady_words());
  if (words == 6) return copy_words<8>(rows, channel.steady, signal, true);  // Two antennas, the usual case.
  GFRA_NO_UNROLL
  for (Offset field = 0; field < words; field += 12) {
    const Offset left = words - field;
    if (left > 8) {
      copy_words<12>(rows, channel.steady + field, signal.from(field), left < 12);
    } else if (left > 4) {
      copy_words<8>(rows, channel.steady + field, signal.from(field), left < 8);
    } else {
      copy_words<4>(rows, channel.steady + field, signal.from(field), left < 4);
    }
  }
}

GFRA_LANES void add_fading(const Stream& stream, const ChannelView& channel, Frames frames, Word item,
                           Word device, Record signal, bool alone) {
  Draw random = draw(stream, frames, Purpose::channel, shares_blocks(channel) ? item >> 1 : item);
  if (shares_blocks(channel)) {
    const Mask second = (item & 1U) == 1U;
    random.words[0] = select(second, random.words[2], random.words[0]);
    random.words[1] = select(second, random.words[3], random.words[1]);
  }
  scatter_signal(stream, channel, frames, item, random, gather(channel.scatter, device), signal, alone);
}

/// Writes the signal of `device`, whose fresh part is addressed by `frames` and `item`.
/// `alone` promises that nothing will read the coefficients.
GFRA_LANES void receive(const Stream& stream, const ChannelView& channel, Frames frames, Word item,
                        Word device, Record signal, bool alone = false) {
  if (channel.steady != nullptr)
    copy_steady(channel, device, alone && channel.scatter == nullptr ? u32{kChannel} : channel.signal_words(),
                signal);
  if (channel.fixed) return;
  if (channel.scatter != nullptr) add_fading(stream, channel, frames, item, device, signal, alone);
  if (channel.varies_power || channel.coded) add_link(stream, channel, frames, item, signal, alone);
}
