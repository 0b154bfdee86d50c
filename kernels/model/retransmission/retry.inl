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

/// Where every slot is as likely, a retry draws the slot itself, and so reads no table. Its word is then the
/// slot plus this, which is above any other word.
inline constexpr u32 kBroughtSlot = 1U << 31;
GFRA_LANES bool retries_bring_slots(const PlanView& plan) {
  return plan.slot_table.width == 0 && !plan.repetition.repeats();
}

/// Whether any other send brings the word that picks its slot. If not, `slot_word` draws one in its frame.
GFRA_LANES bool sends_bring_words(const TrafficView& traffic) {
  return traffic.reuses_word() || (traffic.small() && traffic.replay.frames == 0);
}

struct Retry {
  Word frame;
  Word word;
};

/// Whether a retry depends on chance at all.
GFRA_LANES bool retries_are_drawn(const PlanView& plan, const RetransmissionRules& rules) {
  return rules.mean_wait != 0 || plan.slot_table.width != 1;
}

/// The words for `retry_frame` and `retry_word`, after a failure in the tile that starts at `tile_first`.
GFRA_LANES DrawnPair draw_for_retry(const PlanView& plan, u64 tile_first, Word place) {
  const u32 shift = plan.traffic.tile_shift;
  return draw_pair(plan.stream, frames_at(tile_first, frame_at(place, shift)), member_at(place, shift));
}

GFRA_LANES Word retry_frame(const RetransmissionRules& rules, u32 now, Word random) {
  Word frame = now + 1;
  if (rules.mean_wait != 0) frame = frame + truncate(exponential(random) * rules.mean_wait);
  return frame;
}

GFRA_LANES Word retry_word(const PlanView& plan, Word place, Word random) {
  const SlotTableView& table = plan.slot_table;
  Word word = chance(random);
  if (retries_bring_slots(plan)) {
    word = uniform_slot(table, static_cast<float>(table.slots) * 0x1p-31F, word) + kBroughtSlot;
  } else if (table.width != 1 && plan.traffic.reuses_word()) {
    // The slot table expects the word that woke the device, which is below its limit.
    const Word limit = gather(plan.traffic.independent.limits, member_at(place, plan.traffic.tile_shift));
    word = truncate(to_real(random >> 8) * (to_real(limit) * 0x1p-24F));
  }
  return word;
}

/// For a packet that has failed in frame `now`.
GFRA_LANES Retry draw_retry(const PlanView& plan, const RetransmissionRules& rules, u64 tile_first, u32 now,
                            Word place) {
  if (!retries_are_drawn(plan, rules)) return {now + 1, 0U};
  const DrawnPair random = draw_for_retry(plan, tile_first, place);
  return {retry_frame(rules, now, random.words[0]), retry_word(plan, place, random.words[1])};
}
