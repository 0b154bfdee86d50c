// A packet of an observed frame, as training sees it: a slot and a channel are drawn for it, and the channel
// is kept as a direction and a gain, so that other powers can be tried without drawing again.

/// Draws the slot and channel of packet `number` of a batch, and files them under `packet`.
GFRA_LANES void draw_packet(const TrainingView& problem, u64 step, Word number, Word device,
                            const Packets& packets, u32 packet) {
  const Frames address = frames_at(step, 0U);
  const bool one_slot = problem.slot_table.width == 1;
  const Word word = one_slot ? Word(0U) : slot_word(problem.stream, address, number);
  store(packets.slot + packet, pick_slot(problem.slot_table, device, word));

  const Record signal{packets.signals + packet, packets.capacity};
  receive(problem.stream, problem.channel, address, number, device, signal);
  const u32 end = problem.channel.signal_words();
  Real gain = 1e-30F;
  for (u32 field = kChannel; field < end; ++field) gain = fma(signal.real(field), signal.real(field), gain);
  const Real shrink = 1.0F / sqrt(gain);
  for (u32 field = kChannel; field < end; ++field) signal.set_real(field, signal.real(field) * shrink);
  store(packets.gain + packet, gain);
  store(packets.snr + packet, gain * gather(problem.power_shares, device));
  if (packets.weight != nullptr) store(packets.weight + packet, gather(problem.weights, device));
}

/// The packet as a receiver wants it, at a different `snr` in each lane.
GFRA_LANES void write_record(const Packets& packets, u32 packet, Real snr, Record record) {
  record.set(kOutcome, kLost);
  record.set(kDevice, packet);
  const Record signal = record.from(kSignal);
  signal.set_real(kStrength, snr);
  if (packets.coded) signal.set(kInverseThreshold, packets.inverse_threshold_bits(packet));
  const Real amplitude = sqrt(snr);
  GFRA_NO_UNROLL
  for (u32 word = 0; word < 2 * packets.antennas; ++word)
    signal.set_real(
        kChannel + word,
        amplitude * same_bits<float>(packets.directions()[std::size_t{word} * packets.capacity + packet]));
}
