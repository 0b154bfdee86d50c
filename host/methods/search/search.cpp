// The default method: the exact solver on the observed frames where that is quick, annealing elsewhere, and
// then cleanup where that loses nothing. With repetition it goes on from there to patterns.

#include "host/methods/search/search.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/optimum/partition.hpp"
#include "host/methods/pool_scorer.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/methods/search/anneal.hpp"
#include "host/methods/search/patterns.hpp"
#include "host/methods/search/stacked_start.hpp"
#include "host/methods/search/starts.hpp"

namespace gfra::core {
namespace {

constexpr u32 kMostToSolve = 10;

// At the default effort. Work is counted in packets scored under the paper's receiver.
constexpr double kSamplesInAll = 4e5;  // Of each device.
constexpr double kLeastScored = 1e7;
constexpr double kMostScored = 3e8;
constexpr double kFirstSamples = 30;  // Samples per device in the first step.
constexpr double kLastSweeps = 25;    // The coldest step leaves work for about this many sweeps like it.

/// A costlier receiver is given more time, but not in proportion.
double work_of(const MethodContext& context, double mean_active) {
  const Scenario& scenario = context.scenario;
  const double cost = slot_response_cost(scenario, mean_active);
  const double wanted = std::max(kSamplesInAll * scenario.devices(), kLeastScored) / std::sqrt(cost);
  return context.training.effort.value_or(1) * std::min(wanted, kMostScored / cost);
}

double coldest(double work, double devices, double sweeps) {
  return work / devices / (Response::kStepsPerSweep * sweeps);
}

bool is_for_solver(const Scenario& scenario) {
  return scenario.is_ideal() && scenario.devices() <= kMostToSolve;
}

FramePool pool_for(const MethodContext& context, const Observer& observer) {
  constexpr double kSamplesToSolve = 400'000;
  constexpr double kSamplesToAnneal = 100'000;
  const Scenario& scenario = context.scenario;
  return FramePool::generalised(
      observer, context,
      is_for_solver(scenario)
          ? kSamplesToSolve
          : std::min(kSamplesToAnneal, work_of(context, observer.mean_active()) / scenario.devices()));
}

/// Every set of devices counts as seen a little, so that one too rare to turn up is still catered for.
SubsetLaw observed_law(const Scenario& scenario, const FramePool& pool) {
  constexpr double kPrior = 0.01;
  const bool all_known = scenario.training->replays() && !scenario.training->from_log;
  SubsetLaw law(std::size_t{1} << scenario.devices(), all_known ? 0 : kPrior);
  for (u32 frame = 0; frame < pool.list.frames(); ++frame) ++law[mask_of(pool.list[frame])];
  for (double& weight : law) weight /= std::max(pool.list.frames(), 1U);
  return law;
}

/// For a network so large that annealing would leave it half ordered. It starts from a stack, or from a short
/// annealing if that does better, and then makes only moves that many frames speak for.
MethodResult refined(const MethodContext& context, const FramePool& pool, double work) {
  constexpr double kShareForAnnealing = 0.04;
  constexpr double kSaving = 2;  // What sifting the moves makes of the work.
  constexpr double kFirstCarefulSamples = 700;
  constexpr double kLastCarefulSweeps = 10;
  constexpr double kFewestUsefulSamples = 200;
  const Scenario& scenario = context.scenario;
  const double devices = scenario.devices();
  std::vector<Allocation> starts{context.start != nullptr ? rounded_start(context, *context.start)
                                                          : dealt_start(scenario, pool)};
  if (context.start == nullptr && context.saved("refining").empty()) {
    MethodContext first = context;
    first.on_curve_point = nullptr;
    const double share = kShareForAnnealing * work;
    MethodResult annealed =
        anneal(first, pool, starts[0],
               {"searching", share, kFirstSamples, std::max(coldest(share, devices, 3), kFirstSamples)});
    if (annealed.interrupted) return annealed;
    try {
      const PoolScorer scorer(context, pool, 5e5);
      starts = {annealed.allocation, stacked_start(context, pool, scorer)};
      starts = {scorer.best_of(starts)};
    } catch (const Interrupted&) {
      return {annealed.allocation, true};
    }
  }
  if (static_cast<double>(pool.list.devices.size()) < kFewestUsefulSamples * devices) return {starts[0]};
  const double last_samples =
      std::max(coldest(kSaving * work, devices, kLastCarefulSweeps), kFirstCarefulSamples);
  return anneal(context, pool, starts[0],
                {"refining", kSaving * work, kFirstCarefulSamples, last_samples, true});
}

/// From `context.start`, if there is one, it begins half cooled.
MethodResult annealed(const MethodContext& context, const FramePool& pool) {
  const Scenario& scenario = context.scenario;
  const double work = work_of(context, pool.mean_active());
  constexpr double kFewestToAnneal = 1e5;  // Samples of each device.
  constexpr double kManyDevices = 500;
  if (pool.list.frames() != 0 && scenario.has_powers() && scenario.devices() > kManyDevices &&
      work < kFewestToAnneal * scenario.devices())
    return refined(context, pool, work);
  const double last_samples = std::max(coldest(work, scenario.devices(), kLastSweeps), kFirstSamples);
  if (context.start == nullptr)
    return anneal(context, pool, dealt_start(scenario, pool),
                  {"searching", work, kFirstSamples, last_samples});
  return anneal(context, pool, rounded_start(context, *context.start),
                {"searching", work, std::sqrt(kFirstSamples * last_samples), last_samples});
}

MethodResult solved_or_annealed(const MethodContext& context, const FramePool& pool) {
  const Scenario& scenario = context.scenario;
  if (!is_for_solver(scenario)) return annealed(context, pool);
  const SubsetLaw law = observed_law(scenario, pool);
  Solved solved = solve_partition(
      context, law, {"solving", kSolverWork / 8 * context.training.effort.value_or(1), nullptr});
  if (solved.allocation) solved.allocation->powers = allowed_powers(scenario, solved.allocation->powers);
  if (solved.complete && solved.allocation && scenario.power_step_db == 0) {
    if (context.on_curve_point) context.on_curve_point(pool.observed, *solved.allocation);
    return {*solved.allocation};
  }
  if (solved.allocation && context.runtime.monitor.stop_requested()) return {*solved.allocation, true};
  MethodResult result = annealed(context, pool);
  if (solved.allocation &&
      value_of(scenario, law, *solved.allocation) > value_of(scenario, law, result.allocation))
    result.allocation = *solved.allocation;
  return result;
}

MethodResult cleaned(const MethodContext& context, Allocation allocation) {
  if (!can_clean_up(context.scenario, allocation)) return {std::move(allocation)};
  return cleanup(context.scenario, std::move(allocation), context.runtime.monitor);
}

MethodResult learnt(const MethodContext& context, const Observer& observer) {
  const Repetition& repetition = context.scenario.repetition;
  const FramePool pool = pool_for(context, observer);
  if (repetition.segments > 1) return search_patterns(context, pool, nullptr);
  MethodContext first_stage = context;
  if (repetition.max_copies > 1) first_stage.on_curve_point = nullptr;
  MethodResult result = solved_or_annealed(first_stage, pool);
  if (!result.interrupted) result = cleaned(context, std::move(result.allocation));
  if (result.interrupted || repetition.max_copies == 1) return result;
  try {
    return search_patterns(context, pool, &result.allocation);
  } catch (const Interrupted&) {
    return {std::move(result.allocation), true};
  }
}

/// With few frames, what was learnt may not last. A short search on the earlier four fifths of them shows
/// whether it does, on the rest, against the baselines that learn nothing.
void validate(const MethodContext& context, const Observer& observer) {
  constexpr u64 kFewestFrames = 10;
  constexpr double kPlentyOfSamples = 1000;
  const Scenario& scenario = context.scenario;
  const u64 frames = observer.sample_size().value_or(0);
  if (frames < kFewestFrames ||
      static_cast<double>(frames) * observer.mean_active() > kPlentyOfSamples * scenario.devices())
    return;
  const u64 earlier = frames - frames / 5;
  FrameList later = observer.frames({earlier, frames - earlier});
  if (later.devices.empty()) return;
  StepMonitor monitor(context.runtime.monitor, "validating", 0, 1);
  MethodContext trial{scenario, context.training, context.seed, {context.runtime.backends, monitor}};
  trial.training.train_frames = static_cast<double>(earlier);
  trial.training.effort = context.training.effort.value_or(1) / 8;
  const MethodResult found = learnt(trial, Observer(trial));
  if (found.interrupted) throw Interrupted();
  const PoolScorer scorer(trial, std::move(later), 1e6);
  const auto share = [&](const Allocation& allocation) {
    return scorer.score(allocation).figures.normalized_throughput.mean;
  };
  std::pair<double, std::string> best{0, ""};
  for (const char* name : {"aloha", "aloha-inversion", "slotted-aloha"}) {
    const Method& method = find_method(name, "");
    if (method.why_not_applicable(scenario).empty())
      best = std::max(best, {share(run_method(method, trial).allocation), name});
  }
  if (const double own = share(found.allocation); own < best.first) {
    context.runtime.monitor.warn(
        fmt::format("{}: {} frames may be too few to learn from: trained on the first {}, search delivers "
                    "{:.3f} of the rest, and {} "
                    "{:.3f}; use more frames, or that baseline",
                    scenario.name, frames, earlier, own, best.second, best.first));
  }
}

/// Unless the frames are limited, it judges on ones that the search has not seen.
bool replaces(const Allocation& challenger, const Allocation& holder, const MethodContext& context,
              const Observer& observer) {
  constexpr u64 kFarAhead = u64{1} << 44;
  constexpr double kPackets = 2e7;
  const double enough = std::min(kPackets / observer.mean_active(), 2e6);
  const std::optional<double> limit =
      observer.cycle() != 0 ? observer.cycle() : context.training.train_frames;
  FrameList frames = observer.frames(
      {limit ? 0 : kFarAhead, static_cast<u64>(std::min(limit.value_or(enough), 10 * enough))});
  return !frames.devices.empty() &&
         PoolScorer(context, std::move(frames), kPackets).clearly_better(challenger, holder);
}

}  // namespace

MethodResult search(const MethodContext& context) {
  const Observer observer(context);
  MethodResult result = learnt(context, observer);
  if (result.interrupted) return result;
  try {
    validate(context, observer);
    if (context.start == nullptr) return result;
    Allocation start = *context.start;
    for (double& power : start.powers) power = context.scenario.round_up_to_step(power);
    start = cleaned(context, std::move(start)).allocation;
    if (!replaces(result.allocation, start, context, observer)) result.allocation = std::move(start);
  } catch (const Interrupted&) {
    result.interrupted = true;
  }
  return result;
}

}  // namespace gfra::core
