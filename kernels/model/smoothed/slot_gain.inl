// Learning from a frame: what would a packet add to a slot that it is not in? Smoothed, the answer
// is Algorithm 1's gradient; exact and at several powers, it is the score of a move of the search.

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
}

/// `leakage` between `member` and the packets from `probe` on, one in each lane.
GFRA_LANES Real leakage_onto(const Packets& packets, u32 member, u32 probe) {
  Real re = 0.0F;
  Real im = 0.0F;
  for (u32 antenna = 0; antenna < packets.antennas; ++antenna) {
    const u32* real = packets.directions() + std::size_t{2} * antenna * packets.capacity;
    const u32* imaginary = real + packets.capacity;
    const Complex x{from_bits(load(real + probe)), from_bits(load(imaginary + probe))};
    const Complex y{from_bits(Word(real[member])), from_bits(Word(imaginary[member]))};
    re = fma(x.im, y.im, fma(x.re, y.re, re));
    im = fma(x.im, y.re, im) - x.re * y.im;
  }
  return fma(re, re, im * im);
}

/// The rise in a slot's smoothed count if a packet joins it, as a gradient term; a packet to a lane.
GFRA_LANES Word smoothed_gain(const Packets& packets, const Smoothing& smoothing, u32 strongest,
                              const SoftPacket* soft, u32 probe) {
  const auto threshold = static_cast<float>(smoothing.threshold);
  const auto sharpness = static_cast<float>(smoothing.sharpness);
  const Real snr = load(packets.snr + probe);
  Real reach = 1.0F;
  Real count_above = 0.0F;
  Real count_below = 0.0F;
  Real noise = 1.0F;
  Mask first_below = all_lanes();
  for (u32 member = strongest; member != kNone; member = packets.weaker[member]) {
    const Real member_snr = packets.snr[member];
    const Real leak = leakage_onto(packets, member, probe);
    const Mask below = member_snr < snr;
    const Real sinr = member_snr / fma(leak, snr, static_cast<float>(soft[member].noise_and_interference));
    const Real further = reach * sigmoid((sinr - threshold) * sharpness);
    reach = select(below, reach, select(further < 1e-20F, 0.0F, further));
    count_above = count_above + select(below, 0.0F, reach);
    count_below = select(below && first_below, static_cast<float>(soft[member].tail), count_below);
    noise = select(below, fma(leak, member_snr, noise), noise);
    first_below = !below;
  }
  const Real own = reach * sigmoid((snr / noise - threshold) * sharpness);
  const float before = strongest == kNone ? 0.0F : static_cast<float>(soft[strongest].tail);
  const Real gain = fma(own, count_below + 1.0F, count_above) - before;
  return nearest(max(min(gain, 127.0F), -127.0F) * static_cast<float>(kGradientScale));
}

/// The packets that `probe` adds to a slot, or takes from it, at a different `snr` in each lane.
/// The probe may be in the slot already. The result is a signed integer.
GFRA_LANES Word decoded_gain(const Packets& packets, float inverse_threshold, u32 strongest, u32 probe,
                             Real snr) {
  Mask above_pass = all_lanes();
  Word count_above = 0U;
  Word count_below = 0U;
  Real noise = 1.0F;
  u32 count_without = 0;
  bool chain_holds = true;  // Without the probe. Once it breaks, the probe cannot mend it.
  for (u32 member = strongest; member != kNone; member = packets.weaker[member]) {
    if (member == probe) continue;
    const float member_snr = packets.snr[member];
    const float leak = leakage(packets, member, probe);
    float slack = 0;
    if (chain_holds) slack = member_snr * inverse_threshold - noise_and_interference<float>(packets, member, probe);
    chain_holds = slack > 0;
    const u32 passed = chain_holds ? 1 : 0;
    count_without += passed;
    const Mask below = Real(member_snr) < snr;
    above_pass = above_pass && (below || snr * leak < slack);
    count_above = select(above_pass && !below, count_above + 1U, count_above);
    count_below = select(below, count_below + passed, count_below);
    noise = select(below, noise + leak * member_snr, noise);
  }
  const Mask passes = above_pass && noise < snr * inverse_threshold;
  return count_above + select(passes, count_below + 1U, 0U) - count_without;
}
