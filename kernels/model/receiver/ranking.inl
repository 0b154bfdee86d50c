// The order in which a receiver that cancels strongest first takes the packets of a slot.

/// Stronger first, and the lower device number on a tie.
GFRA_LANES Mask ranks_above(Word strength, Word device, Word other_strength, Word other_device) {
  return other_strength < add_if(device < other_device, strength, 1U);
}
