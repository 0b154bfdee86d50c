// Power errors and codes' thresholds, for cells of one size. Their senders are listed [depth][cell].

/// What `draw_link` would give each of the senders, laid out as they are.
struct Links {
  const u32* amplitudes = nullptr;
  const u32* inverse_thresholds = nullptr;
};

/// A packet whose link is among those.
struct GroupDraws : FreshFading {
  Links links;
  Offset at;

  [[nodiscard]] GFRA_LANES Link link(const ChannelView& channel) const {
    return {channel.varies_power ? from_bits(load(links.amplitudes + at)) : Real(1.0F),
            channel.coded ? from_bits(load(links.inverse_thresholds + at)) : Real(0.0F)};
  }
};

/// Each is one long chain of floats, and a processor overlaps such chains only in a short loop. So the
/// random words are drawn in a loop apart. What Philox does with a cell's frame alone is done once for the
/// cell.
HWY_NOINLINE inline Links draw_links(const PlanView& plan, u64 first, const u32* senders, const u32* frames,
                                     u32 size, u32 cells, Buffer<u32>& memory) {
  const ChannelView channel = plan.channel;
  if (!channel.varies_power && !channel.coded) return {};
  const std::size_t count = std::size_t{size} * cells;
  const Record words{memory.reserve(4 * count), count};
  const auto draw_words = [&](u32 wanted) __attribute__((always_inline)) {
    const Stream stream = plan.stream;
    for (u32 cell = 0; cell < cells; cell += kLanes) {
      const Frames frame = frames_at(first, load(frames + cell));
      for (std::size_t at = cell; at < count; at += cells) {
        const Draw link = draw(stream, frame, Purpose::link, load(senders + at));
        for (u32 word = 0; word < wanted; ++word) Record{words.base + at, count}.set(word, link.words[word]);
      }
    }
  };
  if (channel.coded || channel.offsets.levels != 0) {
    draw_words(4);
  } else {
    draw_words(2);
  }
  for (std::size_t at = 0; channel.varies_power && at < count; at += kLanes) {
    const Record link{words.base + at, count};
    link.set_real(0, sent_amplitude(channel, {{link.word(0), link.word(1), link.word(2), 0U}}));
  }
  for (std::size_t at = 0; channel.coded && at < count; at += kLanes) {
    const Record link{words.base + at, count};
    link.set_real(1, code_noise({{0U, 0U, link.word(2), link.word(3)}}));
  }
  for (std::size_t at = 0; channel.coded && at < count; at += kLanes) {
    const Record link{words.base + at, count};
    link.set_real(1, inverse_threshold_for(channel.code, link.real(1)));
  }
  return {words.base, words.base + count};
}
