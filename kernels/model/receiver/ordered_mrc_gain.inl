// The search asks what a packet would add to a slot at each of several powers. Under the paper's receiver one
// walk down the ranked slot answers that: the packets above the probe must bear its interference, it must
// bear theirs below, and those below it are untouched.

namespace ordered_mrc {

GFRA_LANES Word decoded_gain(const Packets& packets, float sharp_inverse_threshold, ProbedSlot slot,
                             u32 probe, Real snr) {
  const auto inverse_threshold = [&](u32 packet) {
    return packets.coded ? same_bits<float>(packets.inverse_threshold_bits(packet)) : sharp_inverse_threshold;
  };
  Mask above_pass = all_lanes();
  Word count_above = 0U;
  Word count_below = 0U;
  Real noise = 1.0F;
  u32 count_without = 0;
  bool chain_holds = true;  // Without the probe. Once it breaks, the probe cannot mend it.
  for (u32 member = slot.strongest; member != kNone; member = packets.weaker[member]) {
    if (member == slot.absent) continue;
    const float member_snr = packets.snr[member];
    const float leak = leakage(packets, member, probe);
    float slack = 0;
    if (chain_holds)
      slack = member_snr * inverse_threshold(member) -
              noise_and_interference<float>(packets, member, slot.absent);
    chain_holds = slack > 0;
    const u32 passed = chain_holds ? packets.weight_of(member) : 0;
    count_without += passed;
    const Mask below = Real(member_snr) < snr;
    above_pass = above_pass && (below || snr * leak < slack);
    count_above = select(above_pass && !below, count_above + packets.weight_of(member), count_above);
    count_below = select(below, count_below + passed, count_below);
    noise = select(below, noise + leak * member_snr, noise);
  }
  const Mask passes = above_pass && noise < snr * inverse_threshold(probe);
  return count_above + select(passes, count_below + packets.weight_of(probe), 0U) - count_without;
}

}  // namespace ordered_mrc
