// The signals of a small network, whose lanes all hold the same device in different frames.

/// The same signals as `receive` gives, with a block that two devices share drawn once.
GFRA_LANES void receive_small(const PlanView& plan, Frames frames, PacketRecords packets) {
  const ChannelView& channel = plan.channel;
  Draw random{};
  for (u32 device = 0; device < plan.traffic.devices; ++device) {
    const Record signal = packets[device].from(kSignal);
    const bool sending = any(sends(packets[device]));
    if (shares_blocks(channel) && device % 2 == 1) {
      random = second_half(random);
    } else if (shares_blocks(channel) || sending) {
      random = draw(plan.stream, frames, Purpose::channel, shares_blocks(channel) ? device / 2 : device);
    }
    if (!sending) continue;
    for (Offset field = 0; channel.steady != nullptr && field < channel.signal_words(); ++field) {
      signal.set(field, channel.steady_signal(device)[field]);
    }
    scatter_signal(plan.stream, channel, frames, device, random, channel.scatter[device], signal, false);
  }
}
