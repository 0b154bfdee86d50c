// Who is active in a large network. Asking each of a million quiet devices in every frame would cost far
// more than the few packets that they send, so the sampler jumps from one packet to the next: the gap between
// successes of equal Bernoulli trials is geometric, and takes one random number. Devices differ, so they are
// sorted and cut into segments; a segment is walked at the rate of its busiest device, and each candidate is
// then kept with its own device's share of that rate. This is known as thinning.

/// Where a walk has stopped. It is a packet if it is `inside` and `keeps` says so.
struct Candidate {
  Mask inside;
  Mask safe;   ///< The word is below every limit in the segment, so `keeps` need not be asked.
  Word place;  ///< (member << tile_shift) + frame within the tile.
  Word word;   ///< Uniform below the member's limit, given that it fires.
};

GFRA_LANES Word member_at(Word place, u32 tile_shift) { return place >> tile_shift; }
GFRA_LANES Word frame_at(Word place, u32 tile_shift) { return place & ((1U << tile_shift) - 1); }

GFRA_LANES Mask keeps(const PopulationView& population, Word member, Word word) {
  return word < gather(population.limits, member);
}

/// One segment of one tile, walked from candidate to candidate. See PopulationView.
class SegmentWalk {
 public:
  /// Lane 0 takes `segment`, and the other lanes those after it.
  GFRA_LANES SegmentWalk(const PopulationView& population, u32 segment, u32 tile_shift)
      : segment_(lane_index() + segment),
        start_(load(population.first + segment) << tile_shift),
        trials_(load(population.trials + segment)),
        next_(0U),
        mean_gap_(load(population.mean_gap + segment)),
        least_limit_(gather(population.limits,
                            member_at(add_if(Word(0U) < trials_, start_, trials_ - 1U), tile_shift))) {}

  [[nodiscard]] GFRA_LANES bool unfinished() const { return any(next_ < trials_); }

  /// Takes four steps, which is what one Philox block pays for.
  GFRA_LANES void advance(const Stream& stream, u64 tile_first, Purpose purpose, Candidate (&candidates)[4]) {
    const Draw random = draw(stream, frames_at(tile_first, 0U), purpose, segment_, block_++);
    GFRA_UNROLL
    for (u32 i = 0; i < 4; ++i) {
      const Word trial = min(next_ + truncate(exponential(random.words[i]) * mean_gap_), trials_);
      const Word word = chance(second_draw(random.words[i]));
      next_ = trial + 1U;
      candidates[i] = {trial < trials_, word < least_limit_, start_ + trial, word};
    }
  }

 private:
  Word segment_;
  Word start_;
  Word trials_;
  Word next_;
  Real mean_gap_;
  Word least_limit_;
  u32 block_ = 0;
};
