// The draws of a signal, when each lane holds a different device.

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
GFRA_LANES void copy_steady_record(const ChannelView& channel, Word device, u32 words, Record signal) {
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

/// The part of a source that reads a device's record.
struct SteadyPart {
  const Word& device;

  GFRA_LANES void copy_steady(const ChannelView& channel, Record signal, bool alone) const {
    copy_steady_record(channel, device,
                       alone && channel.scatter == nullptr ? u32{kChannel} : channel.signal_words(), signal);
  }
};

/// With fading that is drawn afresh, and is addressed by `frames` and `item`.
struct FreshFading : SteadyPart {
  const Stream& stream;
  const Frames& frames;
  const Word& item;

  GFRA_LANES void add_fading(const ChannelView& channel, Record signal, bool alone) const {
    Draw random = draw(stream, frames, Purpose::channel, shares_blocks(channel) ? item >> 1 : item);
    if (shares_blocks(channel)) {
      const Mask second = (item & 1U) == 1U;
      random.words[0] = select(second, random.words[2], random.words[0]);
      random.words[1] = select(second, random.words[3], random.words[1]);
    }
    scatter_signal(stream, channel, frames, item, random, gather(channel.scatter, device), signal, alone);
  }
};

struct PacketDraws : FreshFading {
  [[nodiscard]] GFRA_LANES Link link(const ChannelView& channel) const {
    return draw_link(stream, channel, frames, item, channel.coded);
  }
};

/// Writes the signal of a packet that is sent once.
GFRA_LANES void receive(const Stream& stream, const ChannelView& channel, Frames frames, Word item,
                        Word device, Record signal) {
  build_signal(channel, PacketDraws{{{device}, stream, frames, item}}, signal);
}
