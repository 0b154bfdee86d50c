// Philox (Salmon, Moraes, Dror and Shaw, 2011), in place. On a GPU the round keys are constants, and take no
// registers.
//
// A vector may find the high halves of its products faster if it can leave some lanes swapped. The words that
// are to meet those are kept `swapped` too, and an even number of rounds puts all back in place.

static_assert(kPhiloxRounds % 2 == 0);

/// Philox4x32-10.
GFRA_LANES void philox(const Stream& stream, Word (&words)[4]) {
  Word first = words[0];
  Word second = swapped(words[1]);
  Word third = words[2];
  Word fourth = swapped(words[3]);
  GFRA_UNROLL
  for (const auto& keys : stream.round_keys) {
    const Word next_first = xor3(swapped_high_product(third, kPhiloxThirdFactor), second, keys[0]);
    second = third * kPhiloxThirdFactor;
    third = xor3(swapped_high_product(first, kPhiloxFirstFactor), fourth, keys[1]);
    fourth = first * kPhiloxFirstFactor;
    first = next_first;
  }
  words[0] = first;
  words[1] = swapped(second);
  words[2] = third;
  words[3] = swapped(fourth);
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
