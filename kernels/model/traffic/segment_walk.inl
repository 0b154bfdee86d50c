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

/// One segment of one tile, in each lane. See PopulationView.
struct Segment {
  Word number;
  Word start;
  Word trials;
  Real mean_gap;
  Word least_limit;

  /// Lane 0 takes `segment`, and the other lanes those after it.
  GFRA_LANES Segment(const PopulationView& population, u32 segment, u32 tile_shift)
      : number(lane_index() + segment),
        start(load(population.first + segment) << tile_shift),
        trials(load(population.trials + segment)),
        mean_gap(load(population.mean_gap + segment)),
        least_limit(gather(population.limits,
                           member_at(add_if(Word(0U) < trials, start, trials - 1U), tile_shift))) {}

  /// The words of four steps of the walk.
  [[nodiscard]] GFRA_LANES Draw draw_steps(const Stream& stream, u64 tile_first, Purpose purpose,
                                           u32 block) const {
    return draw(stream, frames_at(tile_first, 0U), purpose, number, block);
  }

  /// The trials that a step passes over before it stops.
  [[nodiscard]] GFRA_LANES Word gap(Word step) const { return truncate(exponential(step) * mean_gap); }

  [[nodiscard]] GFRA_LANES Candidate candidate(Word trial, Word step) const {
    const Word word = chance(second_draw(step));
    return {trial < trials, word < least_limit, start + trial, word};
  }
};

/// Walks segments one step after another.
class SegmentWalk {
 public:
  GFRA_LANES explicit SegmentWalk(const Segment& segment) : segment_(segment), next_(0U) {}

  [[nodiscard]] GFRA_LANES bool unfinished() const { return any(next_ < segment_.trials); }

  /// Takes four steps, which is what one Philox block pays for.
  GFRA_LANES void advance(const Stream& stream, u64 tile_first, Purpose purpose, Candidate (&candidates)[4]) {
    const Draw random = segment_.draw_steps(stream, tile_first, purpose, block_++);
    GFRA_UNROLL
    for (u32 i = 0; i < 4; ++i) {
      const Word trial = min(next_ + segment_.gap(random.words[i]), segment_.trials);
      next_ = trial + 1U;
      candidates[i] = segment_.candidate(trial, random.words[i]);
    }
  }

 private:
  Segment segment_;
  Word next_;
  u32 block_ = 0;
};
