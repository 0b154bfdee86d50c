#include "host/evaluate/evaluate.hpp"

#include "host/base/error.hpp"
#include "host/evaluate/device_figures.hpp"
#include "host/estimators/exact/exact.hpp"
#include "host/estimators/importance/tuning.hpp"
#include "host/estimators/runs/steady_states.hpp"
#include "host/tables/tables.hpp"

namespace gfra::core {

namespace {

/// Notes in `known` what the frames' weights mean.
Plan plan_to_score(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                   Runtime runtime, KnownQuantities& known) {
  if (scoring.sampling == Sampling::importance) {
    TunedProposal tuned =
        scoring.counts_devices(scenario)
            ? TunedProposal{{}, "it estimates the loss of the whole network, and not each device's"}
            : tune_proposal(scenario, allocation, scoring.seed, runtime);
    known.weights = tuned.weights;
    if (tuned.plan) return std::move(*tuned.plan);
    runtime.monitor.warn_once(
        "plain frames: " + tuned.why_not.substr(0, 20), scenario.name,
        fmt::format("{}: importance sampling falls back on plain frames: {}", scenario.name, tuned.why_not));
  }
  const Stream stream = scoring.seed.stream(Role::scoring);
  if (!scenario.retransmission) return make_plan(scenario, *scenario.traffic, allocation, stream);
  known.runs = scoring.runs
                   ? *scoring.runs
                   : design_runs(scenario, allocation, scoring.seed, scoring.budget, runtime.monitor);
  return make_run_plan(scenario, allocation, stream, known.runs.layout);
}

/// The least of many noisy shares is too low, so a typical worst device should be known to about 0.002.
u64 frames_for_worst_device(const Traffic& traffic) {
  constexpr double kPacketsOfEach = 2e5;
  constexpr double kMostPackets = 5e8;
  const u64 usual = Budget().first_look(traffic);
  return std::max<u64>(static_cast<u64>(std::min(kPacketsOfEach / traffic.least_probability(),
                                                 kMostPackets / (traffic.mean_active + 1))) /
                           usual,
                       1) *
         usual;
}

/// What was asked for may be more than the traffic can give.
void warn_of_shortfalls(const Scenario& scenario, const Budget& budget, const Evaluation& result,
                        Monitor& monitor) {
  const Traffic& traffic = *scenario.traffic;
  if (budget.relative_precision && result.stopped_by == StoppedBy::frames && result.tally.lost() == 0) {
    monitor.warn_once(
        "no loss", scenario.name,
        fmt::format("{}: none of {} packets was lost, so the loss has only a bound and no relative "
                    "precision; for a tighter bound, use --frames",
                    scenario.name, result.tally.total().active));
  }
  if (const double reached = half_width(result.figures.normalized_throughput);
      traffic.from_log && reached > budget.precision.value_or(1)) {
    monitor.warn_once(
        "short log", scenario.name,
        fmt::format("{}: the log's {} held-out frames allow a precision of only {:.2g}; a longer log would "
                    "help, more simulated frames would not",
                    scenario.name, traffic.listed.frames(), reached));
  }
}

/// Adds to the result's tally, from look to look, until the budget is met. Throws Interrupted if asked to
/// stop.
void spend_budget(const Scenario& scenario, const Scoring& scoring, LoadedPlan& plan, DeviceTally* devices,
                  Evaluation& result, Monitor& monitor) {
  constexpr double kSecondsPerRange = 0.1;
  const Budget& budget = scoring.budget;
  u64 look = plan.first_look(budget, *scenario.traffic);
  FrameRange stretch{0, look};  // From one look to the next.
  FrameRange range{result.tally.total().frames, 0};
  const auto show_progress = [&](double share_of_range) {
    const double done = static_cast<double>(range.first) + share_of_range * static_cast<double>(range.count);
    monitor.progress("simulating", budget.adaptive()
                                       ? std::pow(budget.shortfall(result.known, result.tally), -2)
                                       : done / static_cast<double>(look));
    if (done < static_cast<double>(look) && monitor.stop_requested()) throw Interrupted();
  };
  plan.simulation().on_progress = show_progress;
  const Stopwatch since_start;
  RangeSizer sizer(scenario.traffic->mean_active, kSecondsPerRange);
  for (u64 done = range.first; done < look;) {
    range = {done, std::min(sizer.frames(plan.simulation().frames_of_busy_groups()),
                            (devices != nullptr ? devices->end_of_batch(stretch, done) : look) - done)};
    const Stopwatch watch;
    result.tally += plan.tally(range, devices != nullptr ? devices->counts() : std::span<DeviceCounts>());
    sizer.learn(range.count, watch.seconds());
    done = range.end();
    if (devices != nullptr) devices->reach(stretch, done);
    if (done == look) {
      look = budget.next_look(result.known, result.tally);
      stretch = {done, look - done};
      budget.warn_if_slow(result.known, result.tally, since_start.seconds(), scoring.sampling, scenario.name,
                          monitor);
    }
    show_progress(1);
  }
}

}  // namespace

Scoring Scoring::of_result(const Scenario& scenario, u64 seed, const Budget& budget, Sampling sampling,
                           bool per_device) {
  Scoring scoring{{seed, scenario.channel.seed.draw}, budget, per_device, sampling, true};
  if (!scoring.counts_devices(scenario)) scoring.budget = budget.or_default(sampling);
  if (!budget.given() && scenario.objective.worst_device())
    scoring.budget.frames = frames_for_worst_device(*scenario.traffic);
  return scoring;
}

LoadedPlan::LoadedPlan(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                       Runtime runtime)
    : known_(known_quantities(scenario, allocation)),
      simulation_(plan_to_score(scenario, allocation, scoring, runtime, known_), runtime) {}

RangeSizer::RangeSizer(double mean_active, double seconds)
    : seconds_(seconds),
      tile_(u64{1} << tile_shift_for(mean_active)),
      frames_(static_cast<u64>(2e5 / (mean_active + 1)) + 1) {}

void RangeSizer::learn(u64 frames, double seconds_taken) {
  const double growth = std::min(seconds_ / std::max(seconds_taken, 1e-9), 8.0);
  const u64 fitting = static_cast<u64>(static_cast<double>(frames) * growth) + 1;
  frames_ = growth < 1 ? fitting : std::max(frames_, fitting);
}

Evaluation simulate(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                    Runtime runtime, const Tally& earlier) {
  const Traffic& traffic = *scenario.traffic;
  if (const u64 look = scoring.budget.first_look(traffic);
      look < traffic.listed.frames() && !scenario.retransmission) {
    runtime.monitor.warn_once("too few frames", scenario.name,
                              fmt::format("{}: {} frames reach only the first of its {} listed frames",
                                          scenario.name, look, traffic.listed.frames()));
  }
  LoadedPlan plan(scenario, allocation, scoring, runtime);
  Evaluation result{{}, StoppedBy::frames, {}, {}, plan.known(), earlier, {}};
  std::optional<DeviceTally> devices;
  if (scoring.counts_devices(scenario))
    devices.emplace(scenario, plan.simulation().plan().traffic.user_index, scoring.per_device);
  std::optional<Figures> from_full;
  try {
    spend_budget(scenario, scoring, plan, devices ? &*devices : nullptr, result, runtime.monitor);
    from_full = simulate_from_full(scenario, allocation, scoring, result.known.runs, runtime);
    result.stopped_by = scoring.budget.reason(result.known, result.tally);
  } catch (const Interrupted&) {
    result.stopped_by = StoppedBy::interrupt;
  }
  result.figures = figures_of(result.known, result.tally);
  if (result.stopped_by == StoppedBy::interrupt && result.known.runs.pilot.starts != Starts::met)
    result.figures.unsettled = Unsettled::backlog;  // The second steady state is unknown.
  result.backend = plan.simulation().shares().backend();
  result.hardware = plan.simulation().hardware();
  if (devices) devices->add_figures(result);
  add_device_ages(plan.simulation().plan().traffic.user_index, result);
  if (result.known.runs.used() && !scoring.runs && result.stopped_by != StoppedBy::interrupt)
    judge_steady_states(result.figures, from_full, result.known.runs, result.tally.total().frames,
                        scenario.name, runtime.monitor);
  warn_of_shortfalls(scenario, scoring.budget, result, runtime.monitor);
  return result;
}

std::optional<Figures> simulate_from_full(const Scenario& scenario, const Allocation& allocation,
                                          Scoring scoring, const RunDesign& from_empty, Runtime runtime) {
  if (!from_empty.used() || from_empty.pilot.starts == Starts::met || scoring.runs) return std::nullopt;
  scoring.runs = design_congested_runs(scenario, allocation, from_empty);
  scoring.budget = {scoring.runs->first_look, {}};
  scoring.sampling = Sampling::plain;
  StepMonitor monitor(runtime.monitor, "simulating from full buffers", 0, 1);
  Evaluation evaluation = simulate(scenario, allocation, scoring, {runtime.backends, monitor});
  if (evaluation.stopped_by == StoppedBy::interrupt) throw Interrupted();
  return std::move(evaluation.figures);
}

Evaluation enumerate(const Scenario& scenario, const Allocation& allocation, bool per_device,
                     std::optional<double> sharpness, const Monitor& monitor) {
  if (const std::string why_not_applicable = exact_cost(scenario, allocation).why_not_applicable;
      !why_not_applicable.empty()) {
    refuse("{}: --exact is not feasible: {}. Leave it out to simulate", scenario.name, why_not_applicable);
  }
  const Traffic& traffic = *scenario.traffic;
  const std::vector<Fate> fates = exact_fates(scenario, allocation, sharpness, monitor);
  Evaluation result;
  result.known = known_quantities(scenario, allocation);
  // Rounding must not leave an allocation that loses nothing a hair from 1, on either side.
  const auto share = [](double value) { return exactly(value > 1 - 1e-14 ? 1 : value); };
  const Fate total = total_of(fates);
  result.figures = figures_of(result.known, share(total.delivered / traffic.mean_active),
                              share(total.lost / traffic.mean_active));
  if (!per_device && !scenario.objective.tells_devices_apart()) return result;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    const double activity = traffic.probabilities[device];
    result.device_shares.push_back(activity > 0 ? share(fates[device].delivered / activity).mean : NAN);
  }
  add_exact_device_figures(scenario, per_device, result);
  return result;
}

bool cheaper_to_enumerate(const Scenario& scenario, const Allocation& allocation, const Budget& budget) {
  constexpr double kAlwaysCheap = 1e5;
  constexpr double kMostInOneGo = 2e8;  // A second or two: an enumeration cannot be saved half done.
  if (scenario.traffic->from_log) return false;
  const ExactCost cost = exact_cost(scenario, allocation);
  const double packets = budget.likely_frames(*scenario.traffic) * scenario.traffic->mean_active;
  return cost.why_not_applicable.empty() && cost.subsets <= std::clamp(packets, kAlwaysCheap, kMostInOneGo);
}

Evaluation evaluate(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                    Runtime runtime) {
  if (!cheaper_to_enumerate(scenario, allocation, scoring.budget))
    return simulate(scenario, allocation, scoring, runtime);
  return enumerate(scenario, allocation, scoring.per_device, std::nullopt, Monitor());
}

}  // namespace gfra::core
