// What a packet's link draws besides its channel: the power that is really sent, and the SINR that its code
// needs. One Philox block serves both. Its first two words give the power's error, which is normal in
// decibels; the third picks the offset that the device chose; and the last is the code's.

/// Multiplies a signal's amplitude. `alone` promises that nothing will read the coefficients.
GFRA_LANES void scale_signal(const ChannelView& channel, Record signal, Real amplitude, bool alone) {
  const Real power = amplitude * amplitude;
  signal.set_real(kStrength, signal.real(kStrength) * power);
  if (alone) return;
  const Real factor = channel.on_sphere ? power : amplitude;
  GFRA_NO_UNROLL
  for (Offset field = kChannel; field < channel.signal_words(); field += 2) {
    signal.set_real(field, signal.real(field) * factor);
    signal.set_real(field + 1, signal.real(field + 1) * factor);
  }
}

GFRA_LANES Real power_offset(const PowerOffsetsView& offsets, Word word) {
  const Word position = chance(word);
  Real exponent = fma(to_real(position), offsets.spread, offsets.exponents[0]);
  GFRA_NO_UNROLL
  for (u32 level = 1; level < offsets.levels; ++level)
    exponent = select(position < offsets.starts[level], exponent, offsets.exponents[level]);
  return exponent;
}

/// The amplitude that is sent, over the device's own.
GFRA_LANES Real sent_amplitude(const ChannelView& channel, const Draw& link) {
  const Real error =
      (channel.power_error != 0 ? normal(link.words[0], link.words[1]) : Real(0.0F)) * channel.power_error;
  return power_of_two(channel.offsets.levels == 0 ? error
                                                  : error + power_offset(channel.offsets, link.words[2]));
}

/// A copy is decoded where its code's error rate is below a uniform u. This is -ln(u), from 62 bits, so that
/// error rates down to 1e-18 have their due.
GFRA_LANES Real code_noise(const Draw& link) {
  return minus_log(fma(to_real(link.words[3] >> 1), 0x1p31F, uniform(second_draw(link.words[2]))), 62);
}

/// The inverse of the SINR at which the code's error rate is e^-noise.
GFRA_LANES Real inverse_threshold_for(const CodeView& code, Real noise) {
  const Real x = min(max(noise, CodeView::kLeast), CodeView::kMost);
  Word start = gather(code.first_pieces, (bits_of(x) - same_bits<u32>(CodeView::kLeast)) >> code.cell_shift);
  for (Word piece[CodeView::kPieceWords];;) {
    Rows(start).read_aligned(code.pieces, piece);
    const Real along = x - from_bits(piece[0]);
    const Mask beyond = Real(0.0F) < along;
    if (!any(beyond))
      return power_of_two(
          fma(fma(from_bits(piece[3]), along, from_bits(piece[2])), along, from_bits(piece[1])));
    start = add_if(beyond, start, CodeView::kPieceWords);
  }
}

/// Each means something only on a channel that has it.
struct Link {
  Real amplitude;
  Real inverse_threshold;
};

/// `item` addresses it.
GFRA_LANES Link draw_link(const Stream& stream, const ChannelView& channel, Frames frames, Word item,
                          bool with_threshold) {
  if (!with_threshold && channel.offsets.levels == 0) {  // An error alone needs only half of the block.
    const Draw half = draw(stream, frames, Purpose::link, item);
    return {power_of_two(normal(half.words[0], half.words[1]) * channel.power_error), 0.0F};
  }
  const Draw link = draw(stream, frames, Purpose::link, item);
  return {channel.varies_power ? sent_amplitude(channel, link) : Real(1.0F),
          with_threshold ? inverse_threshold_for(channel.code, code_noise(link)) : Real(0.0F)};
}

/// What a packet must beat, wherever that came from.
template <class Signal>
GFRA_LANES Real inverse_threshold_of(const Signal& signal, const ChannelView& channel,
                                     const ReceiverView& receiver) {
  return channel.coded ? signal.real(kInverseThreshold) : Real(receiver.inverse_threshold);
}
