// The part of a channel that is drawn afresh in every frame: Rayleigh fading, or the scattered part of a
// Rician channel. The result is a packet's signal at the receiver, as a record of words: see SignalField.

/// What is to be worked out of a fresh channel.
struct Scattering {
  bool onto_steady;  ///< The record holds a steady part already.
  bool alone;        ///< Nothing will read the coefficients.
};

/// Adds CN(0, scatter) to one antenna's coefficient, and returns the antenna's power.
GFRA_LANES Real scatter_onto(Record antenna, Real scatter, Word word, Scattering how, bool first) {
  const Real power = scatter * exponential(word);
  if (how.alone && !how.onto_steady) return power;
  const Real amplitude = sqrt(power);
  if (first && !how.onto_steady) {  // Only the differences between a Rayleigh channel's phases matter.
    antenna.set_real(0, amplitude);
    antenna.set_real(1, 0.0F);
    return power;
  }
  const Complex phase = phasor(second_draw(word));
  const Real re = how.onto_steady ? fma(amplitude, phase.re, antenna.real(0)) : amplitude * phase.re;
  const Real im = how.onto_steady ? fma(amplitude, phase.im, antenna.real(1)) : amplitude * phase.im;
  antenna.set_real(0, re);
  antenna.set_real(1, im);
  return how.onto_steady ? fma(re, re, im * im) : power;
}

/// A two-antenna Rayleigh channel is a power r, which is Gamma(2), and a direction n, which is uniform on
/// the Bloch sphere; then |b' a|^2 = r_a r_b (1 + n_a . n_b) / 2. Stored as (r, r n) / sqrt(2), that takes
/// one logarithm and one root in place of two, and makes an overlap a plain dot product. A receiver that
/// needs coefficients is given those of the same channel. Returns r.
GFRA_LANES Real scatter_on_sphere(Record point, Real scatter, Word size, Word direction, bool as_point,
                                  bool alone) {
  const Real snr = scatter * minus_log(uniform(size) * uniform(second_draw(size)), 62);
  if (alone) return snr;
  const Real length = snr * 0.707106781F;
  const Real height = fma(uniform(direction), 0x1p-30F, -1.0F);
  const Complex phase = phasor(second_draw(direction));
  if (!as_point) {
    const Real second = sqrt(snr * fma(height, -0.5F, 0.5F));
    point.set_real(0, sqrt(snr * fma(height, 0.5F, 0.5F)));
    point.set_real(1, 0.0F);
    point.set_real(2, second * phase.re);
    point.set_real(3, second * phase.im);
    return snr;
  }
  const Real radius = length * sqrt(fma(0.0F - height, height, 1.0F));
  point.set_real(0, length);
  point.set_real(1, length * height);
  point.set_real(2, radius * phase.re);
  point.set_real(3, radius * phase.im);
  return snr;
}

/// A block feeds four antennas. With one or two, neighbouring items share a block, half each.
GFRA_LANES bool shares_blocks(const ChannelView& channel) { return channel.antennas <= 2; }

GFRA_LANES Draw second_half(const Draw& random) { return {{random.words[2], random.words[3], 0U, 0U}}; }

/// Completes a signal that is not fixed. `random` starts with the words of the item's first antennas.
GFRA_LANES void scatter_signal(const Stream& stream, const ChannelView& channel, Frames frames, Word item,
                               Draw random, Real scatter, Record signal, bool alone) {
  const Scattering how{channel.steady != nullptr, alone};
  Real snr = 0.0F;
  if (channel.drawn_on_sphere)
    snr = scatter_on_sphere(signal.from(kChannel), scatter, random.words[0], random.words[1],
                            channel.on_sphere, alone);
  GFRA_NO_UNROLL
  for (u32 antenna = 0; !channel.drawn_on_sphere && antenna < channel.antennas; antenna += 2) {
    if (antenna % 4 == 2) random = second_half(random);
    if (antenna % 4 == 0 && antenna != 0) random = draw(stream, frames, Purpose::channel, item, antenna / 4);
    const Record pair = signal.from(kChannel + Offset{2} * antenna);
    snr = snr + scatter_onto(pair, scatter, random.words[0], how, antenna == 0);
    if (antenna + 1 < channel.antennas)
      snr = snr + scatter_onto(pair.from(2), scatter, random.words[1], how, false);
  }
  signal.set(kStrength, bits_of(snr));  // Positive floats rank as their bits do.
}

/// |b' a|^2, which is what one packet leaks into the other's maximum-ratio combiner. The halves of the
/// imaginary part are summed apart, so swapping a and b changes no bit.
template <class A, class B>
GFRA_LANES Real cross_gain(const A& a, const B& b, const ChannelView& channel) {
  if (channel.on_sphere) {
    Real dot = a.real(kChannel) * b.real(kChannel);
    GFRA_UNROLL
    for (Offset field = kChannel + 1; field < kChannel + 4; ++field)
      dot = fma(a.real(field), b.real(field), dot);
    return max(dot, 0.0F);
  }
  Real re_re = a.real(kChannel) * b.real(kChannel);
  Real im_im = a.real(kChannel + 1) * b.real(kChannel + 1);
  Real im_plus = a.real(kChannel + 1) * b.real(kChannel);
  Real im_minus = a.real(kChannel) * b.real(kChannel + 1);
  GFRA_NO_UNROLL
  for (Offset field = kChannel + 2; field < channel.signal_words(); field += 2) {
    const Complex x{a.real(field), a.real(field + 1)};
    const Complex y{b.real(field), b.real(field + 1)};
    re_re = fma(x.re, y.re, re_re);
    im_im = fma(x.im, y.im, im_im);
    im_plus = fma(x.im, y.re, im_plus);
    im_minus = fma(x.re, y.im, im_minus);
  }
  const Real re = re_re + im_im;
  const Real im = im_plus - im_minus;
  return fma(re, re, im * im);
}
