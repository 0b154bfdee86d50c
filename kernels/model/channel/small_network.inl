// The signals of a small network, whose lanes all hold the same device in different frames.

/// A block that two devices share is drawn once.
GFRA_LANES void add_fading_small(const PlanView& plan, Frames frames, PacketRecords packets) {
  const ChannelView& channel = plan.channel;
  Draw random{};
  for (u32 device = 0; device < plan.traffic.devices; ++device) {
    const bool sending = any(sends(packets[device]));
    if (shares_blocks(channel) && device % 2 == 1) {
      random = second_half(random);
    } else if (shares_blocks(channel) || sending) {
      random = draw(plan.stream, frames, Purpose::channel, shares_blocks(channel) ? device / 2 : device);
    }
    if (sending)
      scatter_signal(plan.stream, channel, frames, device, random, channel.scatter[device],
                     packets.signal(device), false);
  }
}

/// The same signals as `receive` gives.
GFRA_LANES void receive_small(const PlanView& plan, Frames frames, PacketRecords packets) {
  const ChannelView& channel = plan.channel;
  for (u32 device = 0; channel.steady != nullptr && device < plan.traffic.devices; ++device) {
    if (!any(sends(packets[device]))) continue;
    for (Offset field = 0; field < channel.signal_words(); ++field)
      packets.signal(device).set(field, channel.steady_signal(device)[field]);
  }
  if (channel.scatter != nullptr) add_fading_small(plan, frames, packets);
  for (u32 device = 0; (channel.varies_power || channel.coded) && device < plan.traffic.devices; ++device) {
    if (any(sends(packets[device])))
      add_link(plan.stream, channel, frames, device, packets.signal(device), false);
  }
}
