// A steered frame keeps what each copy has drawn, so that the proposal can tilt it and later weigh it. These
// functions make those draws as the model would, and turn them into the signal that the receiver sees.

/// For the copies of a frame from its `copy`th on, whose words start at `drawn`.
GFRA_LANES void draw_steered_copies(const PlanView& plan, u64 frame, u32 copy, Record drawn) {
  const ChannelView& channel = plan.channel;
  const Frames address = frames_at(frame, 0U);
  const Word item = lane_index() + copy;
  if (channel.varies_power || channel.coded) {
    const Draw link = draw(plan.stream, address, Purpose::link, item);
    drawn.set_real(kDeviations, normal(link.words[0], link.words[1]));
    drawn.set(kOffsetWord, link.words[2]);
    drawn.set_real(kCodeNoise, code_noise(link));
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
  const Word& copy;
  const Word& source;  ///< The copy whose fading and power it has.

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
    return {
        channel.varies_power
            ? sent_amplitude(channel, from_bits(drawn(source, kDeviations)), drawn(source, kOffsetWord))
            : Real(1.0F),
        channel.coded ? inverse_threshold_for(channel.code, from_bits(drawn(copy, kCodeNoise))) : Real(0.0F)};
  }
};

/// The counterpart of `receive_copy`.
GFRA_LANES void receive_steered_copy(const PlanView& plan, const SteeredFrames& frames, Word row, Word number,
                                     Record packet) {
  const Word device = gather(frames.devices, row);
  packet.set(kDevice, frames.poisson ? row : device);
  if (plan.channel.antennas == 0) return;
  const Word first = gather(frames.first_copies, row);
  const Word own = first + number;
  build_signal(plan.channel,
               SteeredDraws{{device}, frames, own, plan.repetition.signal_per_copy ? own : first},
               packet.from(kSignal));
}
