// A packet's signal at the receiver, as a record of words: see SignalField.

/// Records in memory, a field `stride` words after the last. On the CPU a field is a vector; on the
/// GPU the stride interleaves the threads of a block, or is one for a record that threads share.
template <class Storage>
struct RecordOf {
  Storage* base;
  u32 stride;

  [[nodiscard]] GFRA_LANES Word word(u32 field) const { return load(base + field * stride); }
  [[nodiscard]] GFRA_LANES Real real(u32 field) const { return from_bits(word(field)); }
  GFRA_LANES void set(u32 field, Word value) const { store(base + field * stride, value); }
  GFRA_LANES void set_real(u32 field, Real value) const { set(field, bits_of(value)); }
  [[nodiscard]] GFRA_LANES RecordOf from(u32 field) const { return {base + field * stride, stride}; }
};
using Record = RecordOf<u32>;
using ConstRecord = RecordOf<const u32>;

/// The load on a device per unit of |h_j' h_i|^2, or zero if noise alone defeats it.
/// With r = |h_i|^2, SINR > threshold is sum_j |h_j' h_i|^2 < r (r / threshold - 1).
GFRA_LANES Real fragility(Real snr, float inverse_threshold) {
  const Real budget = snr * fma(snr, inverse_threshold, -1.0F);
  return select(Real(0.0F) < budget, static_cast<float>(kFatalLoad) / max(budget, 1e-30F), 0.0F);
}

/// Copies the first `words` of each device's steady record.
GFRA_LANES void copy_steady(const ChannelView& channel, Word device, u32 words, Record signal) {
  const Word first_pair = device * (channel.signal_words() / 2);
  for (u32 field = 0; field < words; field += 2) {
    Word first;
    Word second;
    gather_pair(channel.steady + field, first_pair, first, second);
    signal.set(field, first);
    signal.set(field + 1, second);
  }
}

/// Adds CN(0, scatter) to one antenna's coefficient, and returns the antenna's power.
/// A lone Rayleigh packet needs no more than that power, so its phase is never worked out.
GFRA_LANES Real scatter_onto(Record antenna, Real scatter, Word size, Word angle, bool steady, bool alone) {
  const Real power = scatter * exponential(size);
  if (alone && !steady) return power;
  const Real amplitude = sqrt(power);
  const Complex phase = phasor(angle);
  const Real re = steady ? fma(amplitude, phase.re, antenna.real(0)) : amplitude * phase.re;
  const Real im = steady ? fma(amplitude, phase.im, antenna.real(1)) : amplitude * phase.im;
  antenna.set_real(0, re);
  antenna.set_real(1, im);
  return steady ? fma(re, re, im * im) : power;
}

/// Writes the signal of `device`, whose fresh part is addressed by `frames` and `item`.
/// `alone` promises that nothing will read the coefficients.
GFRA_LANES void receive(const Stream& stream, const ChannelView& channel, Frames frames, Word item,
                        Word device, Record signal, bool alone = false) {
  if (channel.fixed()) {
    copy_steady(channel, device, alone ? u32{kChannel} : channel.signal_words(), signal);
    return;
  }
  const bool steady = channel.steady != nullptr;
  if (steady) copy_steady(channel, device, channel.signal_words(), signal);
  const Real scatter = gather(channel.scatter, device);
  Real snr = 0.0F;
  for (u32 antenna = 0; antenna < channel.antennas; antenna += 2) {
    const Draw random = draw(stream, frames, Purpose::channel, item, antenna / 2);
    const Record pair = signal.from(kChannel + 2 * antenna);
    snr = snr + scatter_onto(pair, scatter, random.words[0], random.words[1], steady, alone);
    if (antenna + 1 == channel.antennas) break;
    snr = snr + scatter_onto(pair.from(2), scatter, random.words[2], random.words[3], steady, alone);
  }
  signal.set(kStrength, bits_of(snr));  // Positive floats rank as their bits do.
  signal.set_real(kFragility, fragility(snr, channel.inverse_threshold));
}

/// |b' a|^2. The halves of the imaginary part are summed apart, so swapping a and b changes no bit.
template <class A, class B>
GFRA_LANES Real overlap(const A& a, const B& b, u32 antennas) {
  Real re = 0.0F;
  Real im_plus = 0.0F;
  Real im_minus = 0.0F;
  for (u32 field = kChannel; field < kChannel + 2 * antennas; field += 2) {
    const Complex x{a.real(field), a.real(field + 1)};
    const Complex y{b.real(field), b.real(field + 1)};
    re = fma(x.im, y.im, fma(x.re, y.re, re));
    im_plus = fma(x.im, y.re, im_plus);
    im_minus = fma(x.re, y.im, im_minus);
  }
  const Real im = im_plus - im_minus;
  return fma(re, re, im * im);
}
