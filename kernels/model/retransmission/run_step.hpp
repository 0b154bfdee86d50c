// One frame of a group of runs, as its buffers see it. The loops call these in turn:
//
//     admit                  for each arrival, which is then sent if it was let in;
//     drop                   for each waiting packet that has been replaced, or meets its deadline unsent;
//     count_sends            for each run or each packet, once the tile has been decoded;
//     deliver or fail        for each packet that was sent;
//     give_up or draw_retry  for each that failed, as `may_retry` says (see retry.inl);
//     end_frame              for each run.
//
// Until a tile is decoded, nothing is written that would not be written again. So a GPU block can give up a
// step that it has no room for, and leave it to another kernel.
#pragma once

#include "kernels/model/retransmission/run_group.hpp"

namespace gfra::core {

/// What is added up for each run during a step. From kWaited on, a sum may need more than 32 bits.
enum StepField : std::uint8_t {
  kArrivals,
  kDrops,
  kSends,
  kDeliveries,
  kWaited,
  kEnergy,
  kFreshness,
  kStepFields
};

/// `Sums` has `add(run, field, amount)` and `take(run, field)`, which also clears; and the static
/// `add_to(u64&, amount)`, for memory that other threads may add to. With `kAddsFreely`, a needless addition
/// costs less than a branch round it. Additions to one sum queue up, so a group of fewer than `kLeastSums`
/// runs spreads each run's additions over several sums.
template <class Sums>
class RunStep {
 public:
  static constexpr bool kOfRuns = true;

  /// Without `counts_drops`, devices are not charged for drops: an earlier try at this step has done that.
  GFRA_PORTABLE RunStep(const RunGroup& group, u32 now, Sums& sums, bool counts_drops = true)
      : group_(group),
        buffers_(group.buffers()),
        sends_(group.sends()),
        rules_(group.view.rules),
        shift_(group.traffic.tile_shift),
        now_(now),
        counted_runs_(group.runs_counting(now)),
        delays_(group.state.delays),
        last_bin_(group.view.delay_bins - 1),
        counts_drops_(counts_drops),
        sums_(sums) {}

  [[nodiscard]] GFRA_PORTABLE u64 tile_first() const { return group_.tile_first(now_); }
  [[nodiscard]] GFRA_PORTABLE u32 replay_row(u32 run) const { return group_.replay_row(run, now_); }
  [[nodiscard]] GFRA_PORTABLE u32 first_sender() const {
    return (now_ & group_.view.ring.frame_mask) * group_.view.ring.stride;
  }

  /// `admit`, for a caller who knows that the rules do not keep. A packet that is replaced stays in the list
  /// of those waiting, and is dropped from there when its place is found to have no sends.
  GFRA_PORTABLE void replace(u32 place) const {
    sums_.add(sum_at(place), kArrivals, 1);
    buffers_[place].arrived = now_;
    sends_[place] = 0;
  }

  /// Whether a buffer is taken cannot be foreseen, so nothing branches on it.
  [[nodiscard]] GFRA_PORTABLE bool admit(u32 place) const {
    if (!rules_.keeps) {
      replace(place);
      return true;
    }
    sums_.add(sum_at(place), kArrivals, 1);
    const u32 arrived = buffers_[place].arrived;
    const u32 taken = u32{arrived != 0} & u32{now_ - arrived - 1 < rules_.deadline - 1};
    buffers_[place].arrived = now_ + ((arrived - now_) & (0 - taken));
    sends_[place] &= 0 - taken;
    drop(place, taken);
    return taken == 0;
  }

  /// `packets` is 1, or 0 to do nothing.
  GFRA_PORTABLE void drop(u32 place, u32 packets = 1) const {
    if (Sums::kAddsFreely || packets != 0) sums_.add(sum_at(place), kDrops, packets);
    if (counts_drops_ && counts_devices(place) && packets != 0)
      Sums::add_to(group_.state.per_device[place >> shift_].sent, 1);
  }

  /// `place` may be just the run, since a decoder often knows how many packets each has.
  GFRA_PORTABLE void count_sends(u32 place, u32 packets) const { sums_.add(sum_at(place), kSends, packets); }

  /// Returns how often the packet has now been sent.
  [[nodiscard]] GFRA_PORTABLE u32 fail(u32 place) const {
    spend(place);
    return ++sends_[place];
  }

  GFRA_PORTABLE void give_up(u32 place) const {
    buffers_[place].arrived = 0;
    drop(place);
  }

  GFRA_PORTABLE void deliver(u32 place) const {
    const PacketBuffer was = buffers_[place];
    buffers_[place].arrived = 0;
    buffers_[place].newest = was.arrived;
    if (was.newest == 0) buffers_[place].first_delivery = now_;
    const u32 run = run_at(place);
    const u32 waited = now_ - was.arrived;
    const u32 fresher = was.arrived - was.newest;
    spend(place);
    sums_.add(sum_at(place), kDeliveries, 1);
    if (Sums::kAddsFreely || waited != 0) sums_.add(sum_at(place), kWaited, waited);
    sums_.add(sum_at(place), kFreshness, fresher);
    const RunState& state = group_.state;
    if (run < counted_runs_ && (Sums::kAddsFreely || waited != 0))
      Sums::add_to(delays_[scalar::min(waited, last_bin_) * kBatches + group_.batch(run, now_)], 1);
    if (counts_devices(place)) {
      Sums::add_to(state.per_device[place >> shift_].sent, 1);
      Sums::add_to(state.per_device[place >> shift_].decoded, 1);
    }
    if (state.device_ages !=
        nullptr) {  // `close_device` adds the age that it would have had with no deliveries.
      const u32 frames = scalar::min(group_.view.schedule.last_frame + 1 - now_, group_.counted_frames(run));
      Sums::add_to(state.device_ages[place >> shift_], 0 - u64{fresher} * frames);
    }
  }

  /// The age of all a run's devices needs no pass over them: it follows from the sum of their `newest`.
  GFRA_PORTABLE void end_frame(u32 run) const {
    const u64 newest = group_.newest_sum(run) += take(run, kFreshness);
    const u64 arrivals = take(run, kArrivals);
    const u64 drops = take(run, kDrops);
    const u64 sends = take(run, kSends);
    const u64 deliveries = take(run, kDeliveries);
    const u64 waited = take(run, kWaited);
    const u64 energy = take(run, kEnergy);
    if (run >= counted_runs_) return;
    RunCounts& ledger = group_.ledger(run, group_.block(run, now_));
    ledger.counts += {1, arrivals, deliveries};
    ledger.lost += drops;
    ledger.sends += sends;
    ledger.waited += waited;
    ledger.energy += {energy, 0};
    ledger.age += {u64{group_.view.senders} * (now_ + 1) - newest, 0};
  }

 private:
  [[nodiscard]] GFRA_PORTABLE u32 run_at(u32 place) const { return scalar::frame_at(place, shift_); }
  [[nodiscard]] GFRA_PORTABLE u32 sum_at(u32 place) const {
    return place & (((1U << shift_) - 1) | (Sums::kLeastSums - 1));
  }
  [[nodiscard]] GFRA_PORTABLE u64 take(u32 run, StepField field) const {
    u64 total = sums_.take(run, field);
    if constexpr (Sums::kLeastSums > 1) {
      for (u32 sum = run + (1U << shift_); sum < Sums::kLeastSums; sum += 1U << shift_)
        total += sums_.take(sum, field);
    }
    return total;
  }
  [[nodiscard]] GFRA_PORTABLE bool counts_devices(u32 place) const {
    return group_.state.per_device != nullptr && run_at(place) < counted_runs_;
  }
  GFRA_PORTABLE void spend(u32 place) const {
    sums_.add(sum_at(place), kEnergy, group_.view.energies[place >> shift_]);
  }

  RunGroup group_;
  PacketBuffer* buffers_;
  u32* sends_;
  RetransmissionRules rules_;
  u32 shift_;
  u32 now_;
  u32 counted_runs_;
  u64* delays_;
  u32 last_bin_;
  bool counts_drops_;
  Sums& sums_;
};

}  // namespace gfra::core
