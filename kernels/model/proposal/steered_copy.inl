// A steered frame keeps what each copy has drawn, so that the proposal can tilt it and later weigh it. These
// functions make those draws as the model would, and turn them into the signal that the receiver sees.

/// For the copies of a frame from its `copy`th on, whose words start at `drawn`.
GFRA_LANES void draw_steered_copies(const PlanView& plan, u64 frame, u32 copy, Record drawn) {
  const ChannelView& channel = plan.channel;
  const Frames address = frames_at(frame, 0U);
  const Word item = lane_index() + copy;
  for (u32 field = kFirstNormal; (channel.varies_power || channel.coded) && field < kFading; field += 4) {
    const Draw random = draw(plan.stream, address, Purpose::link, item, field / 4);
    GFRA_UNROLL
    for (u32 i = 0; i < 4; i += 2) {
      const Real radius = sqrt(exponential(random.words[i]) * 2.0F);
      const Complex phase = phasor(random.words[i + 1]);
      if (field + i < kFading) drawn.set_real(field + i, radius * phase.re);
      if (field + i + 1 < kFading) drawn.set_real(field + i + 1, radius * phase.im);
    }
  }
  // A tilt magnifies a narrow range of sizes, so a phase has a word of its own.
  for (u32 pair = 0; channel.scatter != nullptr && pair < channel.antennas; pair += 2) {
    const Draw random = draw(plan.stream, address, Purpose::channel, item, pair / 2);
    GFRA_UNROLL
    for (u32 i = 0; i < 2; ++i) {
      if (pair + i == channel.antennas) break;
      const Real amplitude = sqrt(exponential(random.words[i]));
      const Complex phase = phasor(random.words[i + 2]);
      const Record antenna = drawn.from(kFading + Offset{2} * (pair + i));
      antenna.set_real(0, amplitude * phase.re);
      antenna.set_real(1, amplitude * phase.im);
    }
  }
}

/// Reads what a copy has drawn, as the proposal has left it.
struct SteeredDraws : SteadyPart {
  const SteeredFrames& frames;
  Word copy;
  Word source;  ///< The copy whose fading and power it has.

  [[nodiscard]] GFRA_LANES Word drawn(Word of_copy, Offset field) const {
    static_assert(kMaxLanes == 16);
    return gather(frames.drawn + field * kMaxLanes,
                  (of_copy >> 4) * (frames.drawn_words * kMaxLanes) + (of_copy & 15U));
  }

  GFRA_LANES void add_fading(const ChannelView& channel, Record signal, bool /*alone*/) const {
    const Real amplitude = sqrt(gather(channel.scatter, device));
    Real snr = 0.0F;
    GFRA_NO_UNROLL
    for (Offset word = 0; word < Offset{2} * channel.antennas; ++word) {
      const Real part = fma(amplitude, from_bits(drawn(source, kFading + word)),
                            channel.steady != nullptr ? signal.real(kChannel + word) : Real(0.0F));
      signal.set_real(kChannel + word, part);
      snr = fma(part, part, snr);
    }
    signal.set_real(kStrength, snr);
  }
  [[nodiscard]] GFRA_LANES Link link(const ChannelView& channel) const {
    Real exponent = from_bits(drawn(source, kDeviations)) * channel.power_error;
    const PowerOffsetsView& offsets = channel.offsets;
    if (offsets.levels > 1)
      exponent = exponent + gather(offsets.exponents, truncate(from_bits(drawn(source, kOffsetLevel))));
    if (offsets.levels == 1)
      exponent =
          exponent + fma(uniform_from(source, kOffsetWithin), offsets.spread * 0x1p31F, offsets.exponents[0]);
    return {power_of_two(exponent),
            channel.coded ? inverse_threshold_for(channel.code,
                                                  minus_log(uniform_from(copy, kCodeNoise) * 0x1p120F, 120))
                          : Real(0.0F)};
  }

  /// A uniform draw is kept as a normal one, so that a shift reaches far into either of its ends.
  [[nodiscard]] GFRA_LANES Real uniform_from(Word of_copy, Offset field) const {
    return normal_tail(from_bits(drawn(of_copy, field)));
  }
};

/// The counterpart of `receive_copy`.
GFRA_LANES void receive_steered_copy(const PlanView& plan, const SteeredFrames& frames, Word row, Word number,
                                     Record packet) {
  const Word device = gather(frames.devices, row);
  packet.set(kDevice, gather(frames.ties, row));
  if (plan.channel.antennas == 0) return;
  const Word first = gather(frames.first_copies, row);
  const Word own = first + number;
  build_signal(plan.channel,
               SteeredDraws{{device}, frames, own, plan.repetition.signal_per_copy ? own : first},
               packet.from(kSignal));
}
