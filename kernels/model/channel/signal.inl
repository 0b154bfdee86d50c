// A packet's signal at the receiver. This is the one place where it is put together: the steady part of the
// channel, then its fading, then the power that is really sent and the threshold of the packet's code.
//
// The numbers come from a source of draws, and that is all that differs between a lone packet, a copy, a
// small network's device and a steered frame. A source has `copy_steady`, `add_fading` and `link`.

/// `alone` promises that nothing will read the coefficients.
template <class Draws>
GFRA_LANES void build_signal(const ChannelView& channel, const Draws& draws, Record signal,
                             bool alone = false) {
  if (channel.steady != nullptr) draws.copy_steady(channel, signal, alone);
  if (channel.fixed) return;
  if (channel.scatter != nullptr) draws.add_fading(channel, signal, alone);
  if (!channel.varies_power && !channel.coded) return;
  const Link link = draws.link(channel);
  if (channel.varies_power) scale_signal(channel, signal, link.amplitude, alone);
  if (channel.coded) signal.set_real(kInverseThreshold, link.inverse_threshold);
}
