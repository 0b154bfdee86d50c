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

/// The counterpart of `receive_copy`.
GFRA_LANES void receive_steered_copy(const PlanView& plan, const SteeredFrames& frames, Word row, Word number,
                                     Record packet) {
  const ChannelView& channel = plan.channel;
  const Word device = gather(frames.devices, row);
  packet.set(kDevice, frames.poisson ? row : device);
  const Record signal = packet.from(kSignal);
  if (channel.steady != nullptr) copy_steady(channel, device, channel.signal_words(), signal);
  if (channel.antennas == 0 || channel.fixed) return;

  static_assert(kMaxLanes == 16);
  const Word first = gather(frames.first_copies, row);
  const Word own = first + number;
  const Word source = plan.repetition.signal_per_copy ? own : first;
  const Word at = (source >> 4) * (frames.drawn_words * kMaxLanes) + (source & 15U);
  if (channel.scatter != nullptr) {
    const Real amplitude = sqrt(gather(channel.scatter, device));
    Real snr = 0.0F;
    GFRA_NO_UNROLL
    for (Offset word = 0; word < Offset{2} * channel.antennas; ++word) {
      const Real fading = from_bits(gather(frames.drawn + (kFading + word) * kMaxLanes, at));
      const Real part =
          fma(amplitude, fading, channel.steady != nullptr ? signal.real(kChannel + word) : Real(0.0F));
      signal.set_real(kChannel + word, part);
      snr = fma(part, part, snr);
    }
    signal.set_real(kStrength, snr);
  }
  if (channel.varies_power) {
    const Real deviations = from_bits(gather(frames.drawn + Offset{kDeviations} * kMaxLanes, at));
    scale_signal(
        channel, signal,
        sent_amplitude(channel, deviations, gather(frames.drawn + Offset{kOffsetWord} * kMaxLanes, at)),
        false);
  }
  if (channel.coded) {
    const Word noise = gather(frames.drawn + Offset{kCodeNoise} * kMaxLanes,
                              (own >> 4) * (frames.drawn_words * kMaxLanes) + (own & 15U));
    signal.set_real(kReceiverWord, inverse_threshold_for(channel.code, from_bits(noise)));
  }
}
