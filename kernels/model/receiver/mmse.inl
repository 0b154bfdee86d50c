// The MMSE combiner: SINR_i = h_i' inverse(R_i) h_i, where R_i is the covariance of the noise and the others.
//
// Adding up R would lose the noise in single precision once a signal is 70 dB above it. So R is never formed.
// It is kept as L D L', starting from the noise, and each packet is rotated into those factors (Gentleman's
// form of Givens rotations). That works on amplitudes, not powers, and so holds to twice as many decibels.
//
// One covariance serves a whole slot, so it holds a share w of packet i itself. Then h_i' inverse(R) h_i is
// SINR / (1 + w SINR), and the threshold is put through the same formula.

/// The words of workspace that it needs: see Covariance.
GFRA_LANES u32 mmse_workspace_words(u32 antennas) { return antennas * (antennas + 2); }

/// A workspace in memory, for any number of antennas.
struct StoredFactors {
  Record words;
  u32 size;

  [[nodiscard]] GFRA_LANES u32 antennas() const { return size; }
  [[nodiscard]] GFRA_LANES Real get(Offset at) const { return words.real(at); }
  GFRA_LANES void set(Offset at, Real value) const { words.set_real(at, value); }
};

/// One of a size that the compiler knows, so that it unrolls the loops.
template <u32 kAntennas>
struct LocalFactors {
  alignas(alignof(Real)) float words[kAntennas * (kAntennas + 2) * kLanes];

  [[nodiscard]] GFRA_LANES static constexpr u32 antennas() { return kAntennas; }
  [[nodiscard]] GFRA_LANES Real get(Offset at) const { return load(words + at * kLanes); }
  GFRA_LANES void set(Offset at, Real value) { store(words + at * kLanes, value); }
};

/// The workspace holds the vector that is being reduced, and then for each antenna the reciprocal of D's
/// entry and the column of L below the diagonal.
template <class Factors>
struct Covariance {
  Factors factors;

  GFRA_LANES void set_to_noise() {
    Offset at = Offset{2} * factors.antennas();
    for (u32 column = 0; column < factors.antennas(); ++column) {
      factors.set(at++, 1.0F);
      for (u32 word = 2 * (column + 1); word < 2 * factors.antennas(); ++word) factors.set(at++, 0.0F);
    }
  }

  /// Returns h' inverse(R) h, by forward substitution. If `kAdds`, it also adds `share` times h h' to R.
  template <bool kAdds>
  GFRA_LANES Real reduce(Record signal, Real share) {
    const u32 words = 2 * factors.antennas();
    for (Offset word = 0; word < words; ++word) factors.set(word, signal.real(kChannel + word));
    Real form = 0.0F;
    Real growth = 1.0F;  // Of the determinant, so far.
    Offset at = words;
    for (Offset column = 0; column < words; column += 2) {
      const Complex pivot{factors.get(column), factors.get(column + 1)};
      const Real inverse = factors.get(at);
      const Real term = fma(pivot.re, pivot.re, pivot.im * pivot.im) * inverse;
      form = form + term;
      Real kept = 1.0F;
      Complex added{0.0F, 0.0F};
      if constexpr (kAdds) {
        // Each column's division needs only the running sum, so none waits for another.
        const Real grown = fma(share, form, 1.0F);
        const Real shrink = 1.0F / grown;
        kept = growth * shrink;
        growth = grown;
        factors.set(at, inverse * kept);
        const Real weight = share * inverse * shrink;
        added = {pivot.re * weight, pivot.im * weight};
      }
      ++at;
      const Complex minus{0.0F - pivot.re, 0.0F - pivot.im};
      for (Offset row = column + 2; row < words; row += 2, at += 2) {
        const Complex h{factors.get(row), factors.get(row + 1)};
        const Complex l{factors.get(at), factors.get(at + 1)};
        factors.set(row, fma(pivot.im, l.im, fma(minus.re, l.re, h.re)));
        factors.set(row + 1, fma(minus.im, l.re, fma(minus.re, l.im, h.im)));
        if constexpr (kAdds) {
          factors.set(at, fma(added.im, h.im, fma(added.re, h.re, kept * l.re)));
          factors.set(at + 1, fma(added.re, h.im, fma(0.0F - added.im, h.re, kept * l.im)));
        }
      }
    }
    return form;
  }
};

/// See cancellation.inl.
template <class Factors>
struct MmseCombiner {
  const ChannelView& channel;
  const ReceiverView& receiver;
  PacketRecords packets;
  u32 count;
  Covariance<Factors> covariance;

  /// Rounding may take a strong packet's form up to 1 / w, so an infinite threshold needs a test of its own.
  [[nodiscard]] GFRA_LANES Mask passes(u32 packet, Real form) const {
    if (!channel.coded) return Real(receiver.mmse_threshold) < form;
    const Real inverse = packets.signal(packet).real(kInverseThreshold);
    const float own_share = receiver.cancellation == Cancellation::ordered ? receiver.residual : 1.0F;
    return Real(1.0F) < form * (inverse + own_share) && Real(1e-30F) < inverse;
  }

  /// Builds the slot up from its last state, in which all are cancelled, by putting back the weakest packet
  /// first. Each meets the covariance of its own turn on the way, and kScratch keeps what it found.
  GFRA_LANES void prepare_in_turn() {
    covariance.set_to_noise();
    GFRA_NO_UNROLL
    for (u32 turn = receiver.residual == 0 ? count : 0; turn < 2 * count; ++turn) {
      const u32 packet = (turn < count ? count : 2 * count) - 1 - turn;
      const Real share = turn < count ? Real(receiver.residual)
                                      : select(packets.waiting(packet), 1 - receiver.residual, Real(0.0F));
      packets[packet].set_real(kScratch, covariance.template reduce<true>(packets.signal(packet), share));
    }
  }
  [[nodiscard]] GFRA_LANES Mask passes_in_turn(u32 packet) const {
    return passes(packet, packets[packet].real(kScratch));
  }

  GFRA_LANES void prepare_at_once() {
    covariance.set_to_noise();
    GFRA_NO_UNROLL
    for (u32 packet = count; packet-- > 0;) {
      const Real share = share_left(receiver, packets, packet);
      if (any(Real(0.0F) < share)) covariance.template reduce<true>(packets.signal(packet), share);
    }
  }
  GFRA_LANES Mask passes_at_once(u32 packet) {
    return passes(packet, covariance.template reduce<false>(packets.signal(packet), 0.0F));
  }
};
