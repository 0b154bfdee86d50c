// Algorithm 1's gradient on a crowded frame, where there are too many subsets to go through. The objective is
// linear in each slot probability, so its derivative is what the packet would add to that slot's smoothed
// count, on average. One sampled frame gives an unbiased estimate of that for every packet and slot.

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
