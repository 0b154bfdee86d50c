// No radio sets its power exactly. The error is normal in decibels, and is drawn for each packet.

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

/// The amplitude that is sent, over the one that was meant, from the first two words of the packet's draw.
GFRA_LANES Real amplitude_error(const ChannelView& channel, Word radius, Word angle) {
  return power_of_two(normal(radius, angle) * channel.power_error);
}

GFRA_LANES Real amplitude_error(const Stream& stream, const ChannelView& channel, Frames frames, Word item) {
  const Draw random = draw(stream, frames, Purpose::power_error, item);
  return amplitude_error(channel, random.words[0], random.words[1]);
}
