// Ways to look at the lanes of a Word one by one.

/// A vector's lanes, for scalar code to read.
struct Lanes {
  alignas(alignof(Word)) u32 at[kLanes];
  GFRA_LANES explicit Lanes(Word x) { store(at, x); }
  [[nodiscard]] GFRA_LANES u64 sum() const {
    u64 total = 0;
    for (const u32 lane : at) total += lane;
    return total;
  }
};

GFRA_LANES Word one_if(Mask mask) { return select(mask, 1U, Word(0U)); }
