// Philox (Salmon, Moraes, Dror and Shaw, 2011), in place. On a GPU the round keys are constants, and take no
// registers.
//
// A vector may find the high halves of its products faster if it can leave some lanes swapped. The words that
// are to meet those are kept `swapped` too, and an even number of rounds puts all back in place.

static_assert(kPhiloxRounds % 2 == 0);

struct PhiloxState {
  Word words[4];
};

/// By value: with the words changed in place, ptxas spills registers on sm_90.
GFRA_LANES PhiloxState philox_round(PhiloxState in, u32 first_key, u32 second_key) {
  return {{xor3(swapped_high_product(in.words[2], kPhiloxThirdFactor), in.words[1], first_key),
           in.words[2] * kPhiloxThirdFactor,
           xor3(swapped_high_product(in.words[0], kPhiloxFirstFactor), in.words[3], second_key),
           in.words[0] * kPhiloxFirstFactor}};
}

/// Philox4x32-10.
GFRA_LANES void philox(const Stream& stream, Word (&words)[4]) {
  PhiloxState state{{words[0], swapped(words[1]), words[2], swapped(words[3])}};
  GFRA_UNROLL
  for (const auto& keys : stream.round_keys) state = philox_round(state, keys[0], keys[1]);
  words[0] = state.words[0];
  words[1] = swapped(state.words[1]);
  words[2] = state.words[2];
  words[3] = swapped(state.words[3]);
}

/// Philox2x32-10, for half the work. Its key is the first half of the stream's.
GFRA_LANES void philox(const Stream& stream, Word (&words)[2]) {
  Word first = words[0];
  Word second = swapped(words[1]);
  GFRA_UNROLL
  for (const auto& keys : stream.round_keys) {
    const Word next_first = xor3(swapped_high_product(first, kPhiloxPairFactor), second, keys[0]);
    second = first * kPhiloxPairFactor;
    first = next_first;
  }
  words[0] = first;
  words[1] = swapped(second);
}
