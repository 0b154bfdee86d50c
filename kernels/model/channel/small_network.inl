// The signals of a small network, whose lanes all hold the same device in different frames.

struct DeviceDraws {
  const Stream& stream;
  const Frames& frames;
  u32 device;
  const Draw& fading;  ///< Starts with the words of its first antennas.

  GFRA_LANES void copy_steady(const ChannelView& channel, Record signal, bool /*alone*/) const {
    for (Offset field = 0; field < channel.signal_words(); ++field)
      signal.set(field, channel.steady_signal(device)[field]);
  }
  GFRA_LANES void add_fading(const ChannelView& channel, Record signal, bool alone) const {
    scatter_signal(stream, channel, frames, device, fading, channel.scatter[device], signal, alone);
  }
  [[nodiscard]] GFRA_LANES Link link(const ChannelView& channel) const {
    return draw_link(stream, channel, frames, device, channel.coded);
  }
};

/// The same signals as `receive` gives. A block that two devices share is drawn once.
GFRA_LANES void receive_small(const PlanView& plan, Frames frames, PacketRecords packets) {
  const ChannelView channel = plan.channel;  // A copy, which no store to a signal can be thought to change.
  Draw fading{};
  for (u32 device = 0; device < plan.traffic.devices; ++device) {
    const bool sending = any(sends(packets[device]));
    if (shares_blocks(channel) && device % 2 == 1) {
      fading = second_half(fading);
    } else if (channel.scatter != nullptr && (shares_blocks(channel) || sending)) {
      fading = draw(plan.stream, frames, Purpose::channel, shares_blocks(channel) ? device / 2 : device);
    }
    if (sending)
      build_signal(channel, DeviceDraws{plan.stream, frames, device, fading}, packets.signal(device));
  }
}
