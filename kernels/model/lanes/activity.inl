// Who is active in a large network.

/// Where a walk has landed.
struct Landing {
  Mask fires;
  Word member;
  Word frame;  ///< Within the tile.
  Word word;   ///< Uniform below the member's limit, given that it fires.
};

/// One segment of one tile, walked from candidate to candidate. See PopulationView.
class SegmentWalk {
 public:
  /// Lane 0 takes `segment`, and the other lanes those after it.
  GFRA_LANES SegmentWalk(const PopulationView& population, u32 segment, u32 tile_shift)
      : segment_(lane_index() + segment),
        first_(load(population.first + segment)),
        trials_(load(population.trials + segment)),
        next_(0U),
        mean_gap_(load(population.mean_gap + segment)),
        limits_(population.limits),
        tile_shift_(tile_shift) {}

  [[nodiscard]] GFRA_LANES bool unfinished() const { return any(next_ < trials_); }

  /// Takes four steps, which is what one Philox block pays for.
  GFRA_LANES void advance(const Stream& stream, u64 tile_first, Purpose purpose, Landing (&landings)[4]) {
    const Draw random = draw(stream, frames_at(tile_first, 0U), purpose, segment_, block_++);
    GFRA_UNROLL
    for (u32 i = 0; i < 4; ++i) landings[i] = step(random.words[i], twin(random.words[i]));
  }

 private:
  GFRA_LANES Landing step(Word gap_word, Word keep_word) {
    const Word trial = min(next_ + truncate(exponential(gap_word) * mean_gap_), trials_);
    const Mask inside = trial < trials_;
    next_ = trial + 1U;
    const Word member = first_ + select(inside, trial >> tile_shift_, 0U);
    const Word word = chance(keep_word);
    return {inside && word < gather(limits_, member), member, trial & ((1U << tile_shift_) - 1), word};
  }

  Word segment_;
  Word first_;
  Word trials_;
  Word next_;
  Real mean_gap_;
  const u32* limits_;
  u32 tile_shift_;
  u32 block_ = 0;
};
