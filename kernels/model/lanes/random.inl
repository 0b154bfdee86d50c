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

/// A word that is uniform below kCertain, to compare with a limit.
GFRA_LANES Word chance(Word word) { return min(word >> 1, kCertain - 1); }
