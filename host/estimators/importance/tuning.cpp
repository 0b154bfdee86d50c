// Tunes a proposal in rounds, and decides whether it is to be trusted. mixture.hpp has what a round teaches.

#include "host/estimators/importance/tuning.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/estimators/importance/mixture.hpp"
#include "host/runtime/shared_simulation.hpp"
#include "host/scenario/features.hpp"

namespace gfra::core {
namespace {

constexpr struct {
  int exploring_rounds = 6;
  int rounds = 8;
  int most_rounds = 17;  ///< After those, each is half as long again as the last.
  double copies_in_round = 2e6;
  double least_frames_to_component = 150;
  double most_frames_in_round = 1 << 15;
  double effective_frames_to_trust = 50;
  double effective_frames_to_stop = 150;
} kTuning;

struct TrialScores {
  double sum = 0;
  double squares = 0;
  double heaviest = 0;

  void add(double score) { *this = {sum + score, squares + score * score, std::max(heaviest, score)}; }
  [[nodiscard]] double effective_frames() const { return squares > 0 ? sum * sum / squares : 0; }
};

struct TuningRound {
  double frames = 0;
  TrialScores loss = {};
  TrialScores valued = {};
  double scored_losses = 0;  ///< Each score times its frame's lost packets.

  [[nodiscard]] double effective_frames() const {
    return std::min(loss.effective_frames(), valued.sum > 0 ? valued.effective_frames() : HUGE_VAL);
  }
};

/// The frames are put in order first, so that who simulated them changes no bit. It leaves each score with
/// the devices' values in it too, so that tuning serves both figures alike.
TuningRound sum_up(std::vector<ScoredFrame>& scored, u64 frames) {
  std::ranges::sort(scored, {}, &ScoredFrame::number);
  TuningRound round{static_cast<double>(frames)};
  for (const ScoredFrame& frame : scored) {
    round.loss.add(frame.score);
    round.valued.add(frame.valued);
    round.scored_losses += frame.score * frame.lost;
  }
  for (ScoredFrame& frame : scored)
    frame.score += frame.valued > 0 ? frame.valued / round.valued.sum * round.loss.sum : 0;
  return round;
}

/// Returns what the tuned plan gives on fresh frames.
TuningRound tune(const Scenario& scenario, const Allocation& allocation, Plan& plan, Runtime runtime) {
  constexpr double kCostOfAFrame = 30;  // In copies.
  const double frame_copies = steered_load(scenario, allocation) * plan.mean_copies;
  FrameRange range{
      0, static_cast<u64>(std::max(
             std::min(kTuning.copies_in_round / (frame_copies + kCostOfAFrame), kTuning.most_frames_in_round),
             kTuning.least_frames_to_component * static_cast<double>(plan.proposal().components.size())))};
  TunedMixture mixture(scenario, allocation, plan);
  for (int done = 1;; ++done) {
    constexpr u64 kFramesBetweenLooks = 1 << 16;
    SharedSimulation simulation(plan, runtime);
    Tally tally{};
    for (u64 first = range.first; first < range.end(); first += kFramesBetweenLooks) {
      if (runtime.monitor.stop_requested()) throw Interrupted();
      tally += simulation.tally({first, std::min(kFramesBetweenLooks, range.end() - first)});
    }
    const TuningRound round = sum_up(tally.scored_frames, range.count);
    const bool suffices = round.effective_frames() >= kTuning.effective_frames_to_stop;
    if (done == kTuning.most_rounds || (done >= kTuning.rounds && suffices && !mixture.is_growing()))
      return round;
    mixture.learn(sample_lossy_frames(plan, tally.scored_frames, range.count, mixture.frames_wanted()),
                  done < kTuning.exploring_rounds || (done >= kTuning.rounds && round.loss.sum == 0));
    range = {range.end(), range.count + (done >= kTuning.rounds && !suffices ? range.count / 2 : 0)};
    runtime.monitor.progress("tuning the proposal", done / (std::max(done, kTuning.rounds) + 1.0));
  }
}

/// The weights, if the objective has them. Otherwise each device's loss counts alike, however seldom it
/// sends. They are scaled so that a valued score is an estimate of a loss.
std::vector<double> device_values(const Scenario& scenario, const DeviceOrder& user_index) {
  const std::vector<double>& weights = scenario.objective.weights;
  std::vector<double> values(scenario.devices());
  double sent = 0;
  for (KernelDevice device; device.index < values.size(); ++device) {
    const double chance = scenario.traffic->probabilities[user_index[device]];
    if (chance > 0)
      sent += chance * (values[device.index] = weights.empty() ? 1 / chance : weights[user_index[device]]);
  }
  for (double& value : values) value *= sent > 0 ? scenario.traffic->mean_active / sent : 0;
  return values;
}

/// Why the proposal cannot be relied on to reach every cause of loss here, or nothing if they can.
std::string why_not_steerable(const Scenario& scenario, const Allocation& allocation) {
  constexpr u32 kEnoughRounds = 8;
  constexpr double kMostPackets = 5000;
  const Traffic& traffic = *scenario.traffic;
  using enum Feature;
  if (std::string why = why_declined(
          scenario, &allocation,
          {poisson, fading, power_error, code, collision_receiver, other_receiver, round_limit, segments,
           copy_law, patterns, power_levels, uniform_power_offset},
          {{{retransmission}, "it weighs single frames, and with {} each depends on the last"},
           {{events, listed_frames, log}, "it needs devices that send independently, and not {}"}});
      !why.empty())
    return why;
  if (const u32 rounds = scenario.repetition.rounds.value_or(kNone);
      allocation.repeats() && rounds > 1 && rounds < kEnoughRounds &&
      scenario.receiver.cancellation != Cancellation::none)
    return fmt::format("it cannot steer towards packets that only need more than repetition.rounds = {}",
                       rounds);
  if (allocation.has_patterns() && traffic.poisson) return "it does not cover patterns under Poisson traffic";
  if (steered_load(scenario, allocation) > kMostPackets)
    return fmt::format("it covers up to {} packets in a slot, or with repetition in a frame", kMostPackets);
  return {};
}

constexpr const char* kPlainIsQuicker = "plain frames are quicker at a loss as high as this";

/// A glance that saves tuning where it could not pay.
bool loss_is_common(const Scenario& scenario, const Allocation& allocation, Seed seed, Runtime runtime) {
  constexpr double kCommon = 1e-3;
  constexpr double kPackets = 5e5;
  const auto frames = static_cast<u64>(std::clamp(kPackets / scenario.traffic->mean_active, 16.0, 1e6));
  const Plan plan = make_plan(scenario, *scenario.traffic, allocation, seed.stream(Role::warm_up));
  const Counts total = runtime.backends.cpu().prepare(plan)->tally({0, frames}).total();
  return static_cast<double>(total.active - total.decoded) > kCommon * static_cast<double>(total.active) + 20;
}

/// To know the loss to a tenth. A plain interval also allows for some frames that are lost whole.
bool plain_is_quicker(double loss, double plain_variance, double steered_variance, double relative_cost) {
  const auto frames_for = [&](double variance) { return 400 * variance / (loss * loss); };
  return std::max(frames_for(plain_variance), 37 / loss) < relative_cost * frames_for(steered_variance);
}

}  // namespace

TunedProposal tune_proposal(const Scenario& scenario, const Allocation& allocation, Seed seed,
                            bool counts_devices, Runtime runtime) {
  constexpr double kNegligible = 0.02;
  if (std::string why = why_not_steerable(scenario, allocation); !why.empty()) return {{}, std::move(why)};
  if (loss_is_common(scenario, allocation, seed, runtime)) return {{}, kPlainIsQuicker};
  Plan plan = make_steered_plan(scenario, allocation, seed.stream(Role::warm_up));
  ProposalTables& tables = plan.proposal();
  plan.counts_devices = counts_devices;
  tables.values = device_values(scenario, plan.traffic.user_index);
  tables.lists_frames = true;
  const TuningRound check = tune(scenario, allocation, plan, runtime);
  if (check.loss.squares == 0) return {{}, "it found no way to lose a packet"};
  if (check.effective_frames() < kTuning.effective_frames_to_trust)
    return {{},
            fmt::format(
                "its weights are not to be trusted, since {:.0f} trial frames had the worth of only {:.0f}",
                check.frames, check.effective_frames())};
  const auto scale_of = [&](const TrialScores& scores) {
    return ScoreScale{static_cast<float>(scores.sum / check.frames) * 0x1p-22, scores.heaviest};
  };
  const WeightedLosses weights{scale_of(check.loss),
                               scale_of(check.valued.sum > 0 ? check.valued : check.loss),
                               check.scored_losses / check.loss.sum, counts_devices};
  const double loss = check.loss.sum / check.frames;
  // Roughly, a steered frame's time over a plain one's. It is not timed, so that all machines choose alike.
  const double packets = scenario.traffic->mean_active;
  const double relative_cost =
      (120 + 8 * steered_load(scenario, allocation) * plan.mean_copies) / (1 + packets * plan.mean_copies);
  if (!counts_devices && plain_is_quicker(loss, weights.plain_variance(loss, packets),
                                          check.loss.squares / check.frames - loss * loss, relative_cost))
    return {{}, kPlainIsQuicker};
  if (unsteered_collapse(scenario, allocation, seed, runtime) > kNegligible * loss)
    return {{},
            "whole frames may collapse at this load, and it cannot steer towards that where nearly every "
            "device always sends"};
  plan.stream = seed.stream(Role::scoring);
  tables.lists_frames = false;
  tables.score_unit = weights.loss.unit;
  tables.valued_unit = weights.valued.unit;
  return {std::move(plan), "", weights};
}

}  // namespace gfra::core
