// Random words, by address.

/// A frame number in each lane. Lanes come from one aligned run, so they share the high half.
struct Frames {
  Word low;
  u32 high;
};

GFRA_LANES Frames frames_at(u64 first, Word offset) {
  return {offset + static_cast<u32>(first), static_cast<u32>(first >> 32)};
}

struct Draw {
  Word words[4];
};

/// `item` is a device, a segment or the like; `block` counts its draws and stays below 2^24.
GFRA_LANES Draw draw(const Stream& stream, Frames frames, Purpose purpose, Word item, u32 block = 0) {
  Draw result{{frames.low, frames.high, item, (static_cast<u32>(purpose) << 24) | block}};
  philox(stream, result.words);
  return result;
}

struct DrawnPair {
  Word words[2];
};

/// Half a block for half the work. It has no room for a purpose, and only retries use it. For the same reason
/// the high halves of the frame and of the key just shift the item.
GFRA_LANES DrawnPair draw_pair(const Stream& stream, Frames frames, Word item) {
  DrawnPair result{{frames.low, item + (frames.high * 0x9E3779B9U + stream.round_keys[0][1])}};
  philox(stream, result.words);
  return result;
}

/// A second uniform word from a first, which halves the Philox blocks that a frame needs. The 2^32 pairs
/// form a lattice whose multiplier has no large term in its continued fraction, so any rectangle of the
/// square gets its share of them to within about 1e-8: finer than the floats that they become.
GFRA_LANES Word second_draw(Word word) { return word * 0x9E3778C1U; }

/// A word that is uniform below kCertain, to compare with a limit.
GFRA_LANES Word chance(Word word) { return min(word >> 1, kCertain - 1); }

/// Whether an event that has fired wakes the member at `entry` of EventsView::members.
GFRA_LANES Mask wakes(const Stream& stream, Frames frames, Word entry, u32 wake_limit) {
  if (wake_limit == kCertain) return all_lanes();
  return chance(draw(stream, frames, Purpose::wake, entry).words[0]) < wake_limit;
}
