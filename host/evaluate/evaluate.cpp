#include "host/evaluate/evaluate.hpp"

#include "host/base/error.hpp"
#include "host/evaluate/exact.hpp"
#include "host/evaluate/tables.hpp"

namespace gfra::core {

LoadedPlan::LoadedPlan(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                       Runtime runtime)
    : simulation_(make_plan(scenario, *scenario.traffic, allocation, scoring.seed.stream(Role::scoring)),
                  runtime),
      per_device_(scoring.per_device ? scenario.devices() : 0) {}

std::vector<std::optional<Estimate>> LoadedPlan::device_success(const Traffic& traffic) const {
  std::vector<std::optional<Estimate>> success(per_device_.size());
  for (std::size_t index = 0; index < per_device_.size(); ++index) {
    const u32 device = simulation_.plan().traffic.user_index[index];
    const DeviceCounts& counts = per_device_[index];
    if (counts.sent == 0) continue;
    Estimate estimate = binomial_interval(counts.decoded, counts.sent);
    // Replaying a log adds no evidence beyond the packets that it really holds.
    const double real_packets = std::round(traffic.probabilities[device] * traffic.listed.frames());
    if (traffic.from_log && real_packets < static_cast<double>(counts.sent)) {
      const Estimate real = binomial_interval(static_cast<u64>(std::llround(estimate.mean * real_packets)),
                                              static_cast<u64>(real_packets));
      estimate = {estimate.mean, real.low, real.high};
    }
    success[device] = estimate;
  }
  return success;
}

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
  Evaluation result{{}, StoppedBy::frames, {}, {}, known_quantities(scenario, allocation), earlier, {}};
  RangeSizer sizer(traffic.mean_active, kSecondsPerRange);
  for (u64 done = earlier.total().frames; done < look;) {
    const FrameRange range{done, std::min(sizer.frames(), look - done)};
    const Stopwatch watch;
    result.tally += plan.tally(range);
    sizer.learn(range.count, watch.seconds());
    done = range.end();
    if (done == look) look = scoring.budget.next_look(result.known, result.tally);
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
  if (scoring.budget.relative_precision && result.stopped_by == StoppedBy::frames) {
    runtime.monitor.warn_once(
        "no loss", scenario.name,
        fmt::format("{}: none of {} packets was lost, so the loss has only a bound and no relative "
                    "precision; for a tighter bound, use --frames",
                    scenario.name, result.tally.total().active));
  }
  result.figures = figures_of(result.known, result.tally);
  result.backend = plan.simulation().shares().backend();
  result.hardware = plan.simulation().hardware();
  result.device_success = plan.device_success(traffic);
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
  for (u32 device = 0; per_device && device < scenario.devices(); ++device) {
    const double activity = traffic.probabilities[device];
    result.device_success.push_back(activity > 0 ? std::optional(share(fates[device].delivered / activity))
                                                 : std::nullopt);
  }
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
