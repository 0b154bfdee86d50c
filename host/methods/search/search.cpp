// The default method: the exact solver on the observed frames where that is quick, annealing
// elsewhere, then cleanup.

#include <algorithm>

#include "host/evaluate/evaluate.hpp"
#include "host/methods/optimum/partition.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/methods/search/anneal.hpp"

namespace gfra::core {
namespace {

constexpr u32 kMostToSolve = 10;

/// Every set of devices counts as seen a little, so that one too rare to turn up is still catered for.
SubsetLaw observed_law(const Task& task, const Observer& observer, u64& observed) {
  constexpr double kSightings = 400'000;
  constexpr double kPrior = 0.01;
  const FramePool pool(observer, task, kSightings);
  SubsetLaw law(std::size_t{1} << task.scenario.devices(),
                observer.cycle() != 0 && !task.scenario.training->from_log ? 0 : kPrior);
  for (u32 frame = 0; frame < pool.list.frames(); ++frame) ++law[mask_of(pool.list[frame])];
  for (double& weight : law) weight /= std::max(pool.list.frames(), 1U);
  observed = pool.observed;
  return law;
}

/// Whether `challenger` is clearly the better on observed frames, or as good and cheaper. Unless the
/// frames are limited, they are ones that the search has not seen.
bool replaces(const Allocation& challenger, const Allocation& holder, const Task& task,
              const Observer& observer) {
  constexpr u64 kFarAhead = u64{1} << 44;
  constexpr double kCaution = 1.5;  // Times the 95% interval: about three standard errors.
  const double enough = std::min(2e7 / observer.mean_active(), 2e6);
  const std::optional<double> limit = observer.cycle() != 0 ? observer.cycle() : task.training.train_frames;
  FrameList frames = observer.frames(
      {limit ? 0 : kFarAhead, static_cast<u64>(std::min(limit.value_or(enough), 10 * enough))});
  if (frames.devices.empty()) return false;
  Scenario seen = task.scenario;
  seen.traffic = std::make_shared<Traffic>(Traffic::replayed(std::move(frames), seen.devices()));
  const u64 pass = seen.traffic->listed.frames();
  const Scoring scoring{{scramble(task.seed.value), task.seed.draw},
                        {(static_cast<u64>(enough) + pass - 1) / pass * pass, {}}};
  const Evaluation ours = simulate(seen, challenger, scoring, task.runtime);
  const Evaluation theirs = simulate(seen, holder, scoring, task.runtime);
  if (ours.tally == theirs.tally) return ours.basis.average_power < theirs.basis.average_power;
  const Estimate gain = gain_over(ours, theirs).gain;
  return gain.mean > kCaution * half_width(gain);
}

Found from_frames(const Task& task, const Observer& observer) {
  const Scenario& scenario = task.scenario;
  if (!scenario.fixed_channel() || scenario.devices() > kMostToSolve) return anneal(task, observer);
  u64 observed = 0;
  const SubsetLaw law = observed_law(task, observer, observed);
  const Solved solved =
      solve_partition(task, law, {"solving", kSolverWork / 8 * task.training.effort.value_or(1), nullptr});
  if (solved.complete && solved.allocation) {
    if (task.sketch) task.sketch(observed, *solved.allocation);
    return {*solved.allocation};
  }
  if (solved.allocation && task.runtime.monitor.stop_requested()) return {*solved.allocation, true};
  Found found = anneal(task, observer);
  if (solved.allocation &&
      value_of(scenario, law, *solved.allocation) > value_of(scenario, law, found.allocation))
    found.allocation = *solved.allocation;
  return found;
}

}  // namespace

Found search(const Task& task) {
  const Scenario& scenario = task.scenario;
  const Observer observer(scenario, task.seed);
  const auto cleaned = [&](Allocation allocation) {
    return scenario.fixed_channel() ? cleanup(scenario, std::move(allocation), task.runtime.monitor)
                                    : Found{std::move(allocation)};
  };
  Found found = from_frames(task, observer);
  if (!found.interrupted) found = cleaned(std::move(found.allocation));
  place_newcomers(scenario, found.allocation);
  if (task.start == nullptr || found.interrupted) return found;
  Allocation start = cleaned(*task.start).allocation;
  if (!replaces(found.allocation, start, task, observer)) found.allocation = std::move(start);
  found.interrupted = task.runtime.monitor.stop_requested();
  return found;
}

}  // namespace gfra::core
