// Everything here is part of the random stream: it sets the length of the runs, and so what a seed gives.

#include "host/estimators/runs/warm_up.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "host/estimators/runs/jams.hpp"
#include "kernels/cpu/runs.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

constexpr struct {
  double least_work = 2e7;       ///< In sends, before it gives up waiting for the starts to meet...
  double share_of_work = 0.125;  ///< ...or this much of what is to be counted.
  double least_frames_apart = 1024;
  double waits_apart = 64;  ///< Or this many of a packet's waits for a retry...
  double lives_apart = 8;   ///< ...or this many of its lives.
  double deviations_of_closing = 4;
  double least_closing = 0.005;  ///< As a share of the gap.
  u32 packets_of_small_jam = 16;
  double work_on_long_jams = 4e6;
} kMeeting;

constexpr struct {
  u32 deliveries = 3;  ///< By each device.
  double share_of_frames = 1.0 / 32;
  double most_arrivals = 1000;       ///< At the quietest device. It is then taken never to deliver.
  double arrivals_to_lengthen = 40;  ///< Where more frames may be counted than were planned...
  double work_to_lengthen = 5e7;     ///< ...as long as this many sends reach them.
  double least_arrivals = 10;        ///< In a run, at a device that was not heard.
  double bias = 1e-4;                ///< What a run may miss of the mean age.
} kHearing;

/// One start's group of runs.
class TrialRuns {
 public:
  TrialRuns(const Plan& plan, RunSchedule schedule, Monitor& monitor)
      : stepper_(plan), run_mask_((1U << plan.traffic.tile_shift) - 1), monitor_(monitor) {
    stepper_.begin(schedule, 0, 0);
  }

  void step() {
    stepper_.step();
    const auto sends = static_cast<double>(stepper_.delivered().size() + stepper_.failed().size());
    work_ += sends + static_cast<double>(stepper_.waiting().size()) / 8 + runs();
    if (std::has_single_bit(++frames_)) earlier_sends_ = std::exchange(later_sends_, 0);
    later_sends_ += sends;
    if (monitor_.stop_requested()) throw Interrupted();
  }

  // By run.
  [[nodiscard]] std::array<double, kMaxGroupRuns> backlogs() { return count_by_run(stepper_.waiting()); }
  [[nodiscard]] std::array<double, kMaxGroupRuns> deliveries() { return count_by_run(stepper_.delivered()); }

  /// Over the later frames.
  [[nodiscard]] double mean_sends() const {
    return (earlier_sends_ + later_sends_) / (frames_ + 1 - std::max(std::bit_floor(frames_) / 2, 1U)) /
           runs();
  }
  [[nodiscard]] u32 runs() const { return run_mask_ + 1; }
  [[nodiscard]] u32 frames() const { return frames_; }
  [[nodiscard]] double work() const { return work_; }
  [[nodiscard]] cpu::GroupStepper& stepper() { return stepper_; }

 private:
  [[nodiscard]] std::array<double, kMaxGroupRuns> count_by_run(std::span<const u32> places) const {
    std::array<double, kMaxGroupRuns> packets{};
    for (const u32 place : places) ++packets.at(place & run_mask_);
    return packets;
  }

  cpu::GroupStepper stepper_;
  u32 run_mask_;
  Monitor& monitor_;
  u32 frames_ = 0;
  double work_ = 0;
  double earlier_sends_ = 0;  ///< From one power of two of frames to the next.
  double later_sends_ = 0;
};

/// Whether the gaps between the starts, by run, have clearly shrunk.
bool is_closing(std::span<const double> earlier, std::span<const double> later) {
  const auto runs = static_cast<double>(later.size());
  const double gap = std::accumulate(later.begin(), later.end(), 0.0) / runs;
  const double fall = std::accumulate(earlier.begin(), earlier.end(), 0.0) / runs - gap;
  double squares = 0;
  for (std::size_t run = 0; run < later.size(); ++run)
    squares += (earlier[run] - later[run] - fall) * (earlier[run] - later[run] - fall);
  const double error = std::sqrt(squares / std::max(runs - 1, 1.0) / runs);
  return fall > std::max(kMeeting.deviations_of_closing * error, kMeeting.least_closing * gap);
}

/// Steps both, and returns by how much the backlog from full buffers is the larger, by run.
std::array<double, kMaxGroupRuns> step_both(TrialRuns& empty, TrialRuns& full, JamGauge& gauge) {
  empty.step();
  full.step();
  std::array<double, kMaxGroupRuns> gaps = full.backlogs();
  const auto low = empty.backlogs();
  const auto from_empty = empty.deliveries();
  const auto from_full = full.deliveries();
  for (u32 run = 0; run < empty.runs(); ++run)
    gauge.add(run, gaps.at(run) -= low.at(run), from_empty.at(run) - from_full.at(run));
  return gaps;
}

/// A jam of a few packets does end, though it may outlast the wait for the starts to meet.
JamGauge gauge_long_jams(TrialRuns empty, TrialRuns full) {
  JamGauge gauge(empty.runs());
  while (empty.work() + full.work() < kMeeting.work_on_long_jams) step_both(empty, full, gauge);
  return gauge;
}

/// Both starts get the same random numbers, so a run that has forgotten its start has the same backlog from
/// both, or in a large network one that is as often lower as higher.
Starts wait_for_meeting(TrialRuns& empty, TrialRuns& full, const Retransmission& rules, double most_work,
                        JamGauge& gauge) {
  const double life = std::min(rules.deadline ? *rules.deadline : HUGE_VAL,
                               rules.attempts ? *rules.attempts / rules.retry_probability : HUGE_VAL);
  const double frames_apart =
      std::max({kMeeting.least_frames_apart, kMeeting.waits_apart / rules.retry_probability,
                std::isinf(life) ? 0 : kMeeting.lives_apart * life});
  std::vector<u32> last_met(empty.runs());
  std::vector<double> earlier_gaps(empty.runs());
  std::vector<double> gaps(empty.runs());
  for (u32 look = 2;;) {
    const auto gaps_now = step_both(empty, full, gauge);
    const u32 now = empty.frames();
    for (u32 run = 0; run < empty.runs(); ++run) {
      if (gaps_now.at(run) <= 0) last_met[run] = now;
      if (2 * now > look) gaps[run] += gaps_now.at(run) * 2 / look;
    }
    if (2 * std::ranges::min(last_met) > now) return Starts::met;
    if (now < look) continue;
    const bool closing = is_closing(earlier_gaps, gaps);
    const double work = empty.work() + full.work();
    if (!closing && (now >= frames_apart || (look > 16 && work > kMeeting.least_work))) return Starts::apart;
    if (look > 16 && (work > most_work || look > kMaxRunFrames / 64)) return Starts::closing;
    earlier_gaps = std::exchange(gaps, std::vector<double>(gaps.size()));
    look *= 2;
  }
}

/// A device that delivers every so many frames goes a whole run without, with a chance that falls
/// exponentially.
double frames_for_age(const std::map<u32, double>& devices_by_deliveries, double frames) {
  const auto unseen_age = [&](double run) {
    double age = 0;
    for (const auto& [deliveries, devices] : devices_by_deliveries) {
      const double between = frames / std::max(deliveries, 1U);
      age += devices * between * portable_exp(-std::min(run / between, 100.0));
    }
    return age;
  };
  double run = 1;
  while (unseen_age(run) > kHearing.bias * unseen_age(0)) run *= 1.125;
  return run;
}

/// Carries on from empty until every device has been heard from, and no packet is nearly as old as the trial.
void listen(const Plan& plan, TrialRuns& empty, double most_frames, WarmUpTrial& warm_up) {
  const RetransmissionTables& tables = plan.retransmission();
  const bool has_ages = tables.ring.stride == 0;
  std::vector<u32> deliveries(plan.devices());
  std::size_t unheard = has_ages ? tables.sender_devices.size() : 0;
  u32 oldest = 0;
  double frames = 0;
  for (u32 look = 2 * empty.frames() + 8; empty.stepper().frames_left() != 0;) {
    empty.step();
    frames += empty.runs();
    for (const u32 place : empty.stepper().delivered())
      unheard -= ++deliveries[place >> plan.traffic.tile_shift] == kHearing.deliveries && has_ages ? 1 : 0;
    if (empty.frames() < look) continue;
    look += look / 4;
    oldest = empty.stepper().longest_wait();
    if (frames >= most_frames || (unheard == 0 && 3 * oldest <= empty.frames())) break;
  }
  warm_up.settling = std::max(warm_up.settling, std::min(3 * oldest, empty.frames()));
  if (!has_ages) return;
  std::map<u32, double> devices_by_deliveries;
  for (const u32 device : tables.sender_devices) ++devices_by_deliveries[deliveries[device]];
  warm_up.heard_all = !devices_by_deliveries.contains(0);
  warm_up.frames_for_age = frames_for_age(devices_by_deliveries, frames);
}

u32 trial_group_shift(const Scenario& scenario, double sends_from_full) {
  constexpr std::size_t kMostPlaces = 1 << 22;
  constexpr double kMostSends = 1 << 15;
  u32 shift = 4;
  while (shift > 2 && sends_from_full * (1U << shift) > kMostSends) --shift;
  return std::max(std::min(shift, most_group_shift(scenario, kMostPlaces)),
                  least_group_shift(*scenario.traffic));
}

}  // namespace

WarmUpTrial run_warm_up_trial(const Scenario& scenario, const Allocation& allocation, Seed seed,
                              double frames, bool may_lengthen, Monitor& monitor) {
  const Traffic& traffic = *scenario.traffic;
  const Retransmission rules = scenario.retry_rules();
  const RunSchedule endless{kMaxRunFrames / 8, 0};
  const RunSchedule filled = rules.ever_waits() ? from_full_buffers(endless, scenario, allocation) : endless;
  const Plan plan = make_run_plan(scenario, allocation, seed.stream(Role::warm_up),
                                  {trial_group_shift(scenario, filled.filled * rules.retry_probability)});
  TrialRuns empty(plan, endless, monitor);
  WarmUpTrial warm_up;
  if (rules.ever_waits()) {
    TrialRuns full(plan, filled, monitor);
    JamGauge gauge(empty.runs());
    warm_up.starts = wait_for_meeting(
        empty, full, rules,
        std::max(kMeeting.least_work, kMeeting.share_of_work * frames * traffic.mean_active), gauge);
    if (warm_up.starts != Starts::met && filled.filled <= kMeeting.packets_of_small_jam &&
        empty.work() + full.work() < kMeeting.work_on_long_jams)
      gauge = gauge_long_jams({plan, endless, monitor}, {plan, filled, monitor});
    warm_up.jams = gauge.jams(traffic);
    warm_up.settling = (warm_up.starts == Starts::met ? 2 : 1) * empty.frames();
    warm_up.sends_from_full = full.mean_sends();
  }
  const double quietest = traffic.least_probability();
  const double sends = (rules.ever_waits() ? empty.mean_sends() : 0) + traffic.mean_active + 1;
  const double to_lengthen =
      std::min(kHearing.arrivals_to_lengthen / quietest, kHearing.work_to_lengthen / sends);
  listen(plan, empty,
         std::min({std::max(kHearing.share_of_frames * frames, may_lengthen ? to_lengthen : 0),
                   std::max(kHearing.most_arrivals / quietest, kMeeting.least_work / 8 / sends),
                   4 * kHearing.work_to_lengthen / sends}),
         warm_up);
  if (!warm_up.heard_all)
    warm_up.frames_for_age = std::max(warm_up.frames_for_age, kHearing.least_arrivals / quietest);
  warm_up.slowest_delivery =
      std::max(warm_up.frames_for_age / -std::log(kHearing.bias), traffic.replays() ? 0 : 1 / quietest);
  warm_up.sends_from_empty = std::max(empty.mean_sends(), traffic.mean_active / 64);
  return warm_up;
}

}  // namespace gfra::core
