#include "host/evaluate/evaluate.hpp"

#include "host/base/error.hpp"
#include "host/evaluate/device_figures.hpp"
#include "host/evaluate/exact.hpp"
#include "host/evaluate/importance/proposal.hpp"
#include "host/evaluate/tables.hpp"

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
  return make_plan(scenario, *scenario.traffic, allocation, scoring.seed.stream(Role::scoring));
}

/// The least of many noisy shares is too low, so a typical worst device should be known to about 0.002.
u64 frames_for_worst_device(const Traffic& traffic) {
  constexpr double kPacketsOfEach = 2e5;
  constexpr double kMostPackets = 5e8;
  double rarest = 1;
  for (const double chance : traffic.probabilities) rarest = chance > 0 ? std::min(rarest, chance) : rarest;
  const u64 usual = Budget().first_look(traffic);
  return std::max<u64>(
             static_cast<u64>(std::min(kPacketsOfEach / rarest, kMostPackets / (traffic.mean_active + 1))) /
                 usual,
             1) *
         usual;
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
  constexpr double kSecondsPerRange = 0.1;
  const Traffic& traffic = *scenario.traffic;
  u64 look = scoring.budget.first_look(traffic);
  if (look < traffic.listed.frames()) {
    runtime.monitor.warn_once("too few frames", scenario.name,
                              fmt::format("{}: {} frames reach only the first of its {} listed frames",
                                          scenario.name, look, traffic.listed.frames()));
  }
  LoadedPlan plan(scenario, allocation, scoring, runtime);
  Evaluation result{{}, StoppedBy::frames, {}, {}, plan.known(), earlier, {}};
  std::optional<DeviceTally> devices;
  if (scoring.counts_devices(scenario))
    devices.emplace(scenario, plan.simulation().plan().traffic.user_index, scoring.per_device);
  FrameRange stretch{0, look};  // From one look to the next.
  const Stopwatch since_start;
  RangeSizer sizer(traffic.mean_active, kSecondsPerRange);
  for (u64 done = earlier.total().frames; done < look;) {
    const FrameRange range{
        done, std::min(sizer.frames(), (devices ? devices->end_of_run(stretch, done) : look) - done)};
    const Stopwatch watch;
    result.tally += plan.tally(range, devices ? devices->counts() : std::span<DeviceCounts>());
    sizer.learn(range.count, watch.seconds());
    done = range.end();
    if (devices) devices->reach(stretch, done);
    if (done == look) {
      look = scoring.budget.next_look(result.known, result.tally);
      stretch = {done, look - done};
      scoring.budget.warn_if_slow(result.known, result.tally, since_start.seconds(), scoring.sampling,
                                  scenario.name, runtime.monitor);
    }
    runtime.monitor.progress("simulating",
                             scoring.budget.adaptive()
                                 ? std::pow(scoring.budget.shortfall(result.known, result.tally), -2)
                                 : static_cast<double>(done) / static_cast<double>(look));
    if (done < look && runtime.monitor.stop_requested()) {
      result.stopped_by = StoppedBy::interrupt;
      break;
    }
  }
  if (result.stopped_by != StoppedBy::interrupt)
    result.stopped_by = scoring.budget.reason(result.known, result.tally);
  if (const Counts total = result.tally.total(); scoring.budget.relative_precision &&
                                                 result.stopped_by == StoppedBy::frames &&
                                                 total.decoded == total.active) {
    runtime.monitor.warn_once(
        "no loss", scenario.name,
        fmt::format("{}: none of {} packets was lost, so the loss has only a bound and no relative "
                    "precision; for a tighter bound, use --frames",
                    scenario.name, total.active));
  }
  result.figures = figures_of(result.known, result.tally);
  result.backend = plan.simulation().shares().backend();
  result.hardware = plan.simulation().hardware();
  if (devices) devices->add_figures(result);
  if (const double reached = half_width(result.figures.normalized_throughput);
      traffic.from_log && reached > scoring.budget.precision.value_or(1)) {
    runtime.monitor.warn_once(
        "short log", scenario.name,
        fmt::format("{}: the log's {} held-out frames allow a precision of only {:.2g}; a longer log would "
                    "help, more simulated frames would not",
                    scenario.name, traffic.listed.frames(), reached));
  }
  return result;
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
