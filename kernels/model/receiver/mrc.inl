// Maximum-ratio combining, with any cancellation: see cancellation.inl. In units of the noise, with r =
// |h_i|^2, packet i passes if the sum over the others of |h_j' h_i|^2 is below r (r / threshold - 1).

struct MrcCombiner {
  const ChannelView& channel;
  const ReceiverView& receiver;
  PacketRecords packets;
  u32 count;

  GFRA_LANES void prepare_in_turn() const {}
  GFRA_LANES void prepare_at_once() const {}

  /// By its turn, the stronger packets are no longer waiting.
  [[nodiscard]] GFRA_LANES Mask passes_in_turn(u32 packet) const { return passes_at_once(packet); }

  [[nodiscard]] GFRA_LANES Mask passes_at_once(u32 packet) const {
    const Record signal = packets.signal(packet);
    const Real snr = signal.real(channel.fixed ? kFixedSnr : kStrength);
    const Real budget = snr * fma(snr, inverse_threshold_of(signal, channel, receiver), -1.0F);
    Real interference = 0.0F;
    GFRA_NO_UNROLL
    for (u32 other = 0; other < count && any(interference < budget); ++other) {
      const Real share = share_left(receiver, packets, other);
      if (other != packet && any(Real(0.0F) < share))
        interference = fma(cross_gain(signal, packets.signal(other), channel), share, interference);
    }
    return interference < budget;
  }
};
