// The default method: the exact solver on the observed frames where that is quick, annealing
// elsewhere, then cleanup.

#include <algorithm>

#include "host/evaluate/evaluate.hpp"
#include "host/methods/optimum/partition.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/methods/search/anneal.hpp"
#include "host/methods/search/search.hpp"

namespace gfra::core {
namespace {

constexpr u32 kMostToSolve = 10;

/// Every set of devices counts as seen a little, so that one too rare to turn up is still catered for.
SubsetLaw observed_law(const MethodContext& context, const Observer& observer, u64& observed) {
  constexpr double kSamplesPerDevice = 400'000;
  constexpr double kPrior = 0.01;
  const FramePool pool(observer, context, kSamplesPerDevice);
  SubsetLaw law(std::size_t{1} << context.scenario.devices(),
                observer.cycle() != 0 && !context.scenario.training->from_log ? 0 : kPrior);
  for (u32 frame = 0; frame < pool.list.frames(); ++frame) ++law[mask_of(pool.list[frame])];
  for (double& weight : law) weight /= std::max(pool.list.frames(), 1U);
  observed = pool.observed;
  return law;
}

/// Whether `challenger` is clearly the better on observed frames, or as good and cheaper. Unless the
/// frames are limited, they are ones that the search has not seen.
bool replaces(const Allocation& challenger, const Allocation& holder, const MethodContext& context,
              const Observer& observer) {
  constexpr u64 kFarAhead = u64{1} << 44;
  constexpr double kCaution = 1.5;  // Times the 95% interval: about three standard errors.
  const double enough = std::min(2e7 / observer.mean_active(), 2e6);
  const std::optional<double> limit =
      observer.cycle() != 0 ? observer.cycle() : context.training.train_frames;
  FrameList frames = observer.frames(
      {limit ? 0 : kFarAhead, static_cast<u64>(std::min(limit.value_or(enough), 10 * enough))});
  if (frames.devices.empty()) return false;
  Scenario seen = context.scenario;
  seen.traffic = std::make_shared<Traffic>(Traffic::replayed(std::move(frames), seen.devices()));
  const u64 pass = seen.traffic->listed.frames();
  const Scoring scoring{{scramble(context.seed.value), context.seed.draw},
                        {(static_cast<u64>(enough) + pass - 1) / pass * pass, {}}};
  const Evaluation ours = simulate(seen, challenger, scoring, context.runtime);
  const Evaluation theirs = simulate(seen, holder, scoring, context.runtime);
  if (ours.tally == theirs.tally) return ours.known.average_power < theirs.known.average_power;
  const Estimate gain = gain_over(ours, theirs).gain;
  return gain.mean > kCaution * half_width(gain);
}

MethodResult from_frames(const MethodContext& context, const Observer& observer) {
  const Scenario& scenario = context.scenario;
  if (!scenario.fixed_channel() || scenario.devices() > kMostToSolve) return anneal(context, observer);
  u64 observed = 0;
  const SubsetLaw law = observed_law(context, observer, observed);
  const Solved solved = solve_partition(
      context, law, {"solving", kSolverWork / 8 * context.training.effort.value_or(1), nullptr});
  if (solved.complete && solved.allocation) {
    if (context.on_curve_point) context.on_curve_point(observed, *solved.allocation);
    return {*solved.allocation};
  }
  if (solved.allocation && context.runtime.monitor.stop_requested()) return {*solved.allocation, true};
  MethodResult result = anneal(context, observer);
  if (solved.allocation &&
      value_of(scenario, law, *solved.allocation) > value_of(scenario, law, result.allocation))
    result.allocation = *solved.allocation;
  return result;
}

}  // namespace

MethodResult search(const MethodContext& context) {
  const Scenario& scenario = context.scenario;
  const Observer observer(scenario, context.seed);
  const auto cleaned = [&](Allocation allocation) {
    return scenario.fixed_channel() ? cleanup(scenario, std::move(allocation), context.runtime.monitor)
                                    : MethodResult{std::move(allocation)};
  };
  MethodResult result = from_frames(context, observer);
  if (!result.interrupted) result = cleaned(std::move(result.allocation));
  place_unseen_devices(scenario, result.allocation);
  if (context.start == nullptr || result.interrupted) return result;
  Allocation start = cleaned(*context.start).allocation;
  if (!replaces(result.allocation, start, context, observer)) result.allocation = std::move(start);
  result.interrupted = context.runtime.monitor.stop_requested();
  return result;
}

}  // namespace gfra::core
