// When a packet that has failed is sent again. Each lane holds a different one.
//
// A toss in every frame would cost a draw for each frame that a packet waits. The wait is geometric, so one
// draw at the failure serves for all of them, and for the slot as well.

/// Whether a packet that came in frame `arrived` is lost if it still waits at the end of frame `now`.
GFRA_LANES Mask meets_deadline(const RetransmissionRules& rules, Word arrived, u32 now) {
  return Word(now + 1) - arrived == rules.deadline;
}

/// Whether a packet that has failed in frame `now`, and so has been sent `sends` times, goes on waiting.
GFRA_LANES Mask may_retry(const RetransmissionRules& rules, Word arrived, Word sends, u32 now) {
  return sends < rules.attempts && !meets_deadline(rules, arrived, now);
}

/// Whether a send brings the word that picks its slot. If not, `slot_word` draws one in its frame.
GFRA_LANES bool sends_bring_words(const TrafficView& traffic) {
  return traffic.reuses_word() || (traffic.small() && traffic.replay.frames == 0);
}

struct Retry {
  Word frame;
  Word word;
};

/// For a packet that has failed in frame `now`, whose tile starts at `tile_first`.
GFRA_LANES Retry draw_retry(const PlanView& plan, const RetransmissionRules& rules, u64 tile_first, u32 now,
                            Word place) {
  const bool needs_word = plan.slot_table.width != 1;
  if (rules.mean_wait == 0 && !needs_word) return {now + 1, 0U};
  const Word device = member_at(place, plan.traffic.tile_shift);
  const Draw random = draw(plan.stream, frames_at(tile_first, frame_at(place, plan.traffic.tile_shift)),
                           Purpose::retry, device);
  Retry retry{now + 1, chance(random.words[0])};
  if (rules.mean_wait != 0)
    retry.frame = retry.frame + truncate(exponential(random.words[1]) * rules.mean_wait);
  if (!needs_word || !plan.traffic.reuses_word()) return retry;
  // The slot table expects the word that woke the device, which is below its limit.
  Word limits[4];
  Rows(device).read(plan.traffic.independent.limits, limits);
  return {retry.frame, truncate(to_real(random.words[0] >> 8) * (to_real(limits[0]) * 0x1p-24F))};
}
