// The default method: the exact solver on the observed frames where that is quick, annealing elsewhere, and
// then cleanup where that loses nothing. With repetition it goes on from there to patterns, and with
// retransmissions to retries.cpp. See plan.hpp.

#include "host/methods/search/search.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/optimum/partition.hpp"
#include "host/methods/pool_scorer.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/methods/search/patterns.hpp"
#include "host/methods/search/plan.hpp"
#include "host/methods/search/retries.hpp"
#include "host/methods/search/rivals.hpp"
#include "host/methods/search/stacked_start.hpp"
#include "host/methods/search/starts.hpp"

namespace gfra::core {
namespace {

/// Every set of devices counts as seen a little, so that one too rare to turn up is still catered for.
SubsetLaw observed_law(const Scenario& scenario, const FramePool& pool) {
  constexpr double kPrior = 0.01;
  const bool all_known = scenario.training->replays() && !scenario.training->from_log;
  SubsetLaw law(std::size_t{1} << scenario.devices(), all_known ? 0 : kPrior);
  for (u32 frame = 0; frame < pool.list.frames(); ++frame) ++law[mask_of(pool.list[frame])];
  for (double& weight : law) weight /= std::max(pool.list.frames(), 1U);
  return law;
}

/// The better of an annealed allocation and a stack.
MethodResult challenge_with_stack(const MethodContext& context, const FramePool& pool, Allocation annealed,
                                  double packets) {
  try {
    const PoolScorer scorer(context, pool, packets);
    const std::vector<Allocation> starts{annealed, stacked_start(context, pool, scorer)};
    return {scorer.best_of(starts)};
  } catch (const Interrupted&) {
    return {std::move(annealed), true};
  }
}

MethodResult anneal_and_refine(const MethodContext& context, const FramePool& pool, const SearchPlan& plan) {
  MethodResult result{context.start != nullptr ? rounded_start(context, *context.start)
                                               : dealt_start(context.scenario, pool)};
  const bool resumes_refining = plan.refining && !context.saved(plan.refining->stage).empty();
  if (plan.annealing && !resumes_refining) {
    result = anneal(plan.stack_packets ? context.without_curve() : context, pool,
                    std::move(result.allocation), *plan.annealing);
    if (plan.stack_packets && !result.interrupted)
      result = challenge_with_stack(context, pool, std::move(result.allocation), *plan.stack_packets);
  }
  if (!plan.refining || result.interrupted) return result;
  return anneal(context, pool, std::move(result.allocation), *plan.refining);
}

/// Anneals too, unless the solver proves its answer.
MethodResult solve_small_network(const MethodContext& context, const FramePool& pool,
                                 const SearchPlan& plan) {
  const Scenario& scenario = context.scenario;
  const SubsetLaw law = observed_law(scenario, pool);
  Solved solved = solve_partition(context, law, {"solving", *plan.solver_work, nullptr});
  if (solved.allocation) solved.allocation->powers = allowed_powers(scenario, solved.allocation->powers);
  if (solved.complete && solved.allocation && scenario.power_step_db == 0) {
    if (context.on_curve_point) context.on_curve_point(pool.observed, *solved.allocation);
    return {*solved.allocation};
  }
  if (solved.allocation && context.runtime.monitor.stop_requested()) return {*solved.allocation, true};
  MethodResult result = anneal_and_refine(context, pool, plan);
  if (solved.allocation &&
      value_of(scenario, law, *solved.allocation) > value_of(scenario, law, result.allocation))
    result.allocation = *solved.allocation;
  return result;
}

MethodResult with_cleanup(const MethodContext& context, Allocation allocation) {
  if (!can_clean_up(context.scenario, allocation)) return {std::move(allocation)};
  return cleanup(context.scenario, std::move(allocation), context.runtime.monitor);
}

FramePool pool_of(const MethodContext& context, const Observer& observer) {
  return FramePool::generalised(observer, context, pool_samples_per_device(context, observer));
}

MethodResult run_stages(const MethodContext& context, const FramePool& pool) {
  const SearchPlan plan = plan_search(context, pool);
  if (context.scenario.repetition.segments > 1) return search_patterns(context, pool, plan, nullptr);
  const MethodContext one_slot = plan.patterns ? context.without_curve() : context;
  MethodResult result =
      plan.solver_work ? solve_small_network(one_slot, pool, plan) : anneal_and_refine(one_slot, pool, plan);
  if (!result.interrupted && plan.levelling)
    result = take_checked_steps(context, pool, std::move(result.allocation), *plan.levelling);
  if (!result.interrupted) result = with_cleanup(context, std::move(result.allocation));
  if (result.interrupted || !plan.patterns) return result;
  try {
    return search_patterns(context, pool, plan, &result.allocation);
  } catch (const Interrupted&) {
    return {std::move(result.allocation), true};
  }
}

/// With few frames, what was learnt may not last. This warns if the baselines that learn nothing do better on
/// frames that were held out.
void validate(const MethodContext& context, const Observer& observer, const ValidationPlan& plan) {
  const Scenario& scenario = context.scenario;
  FrameList later = observer.frames(plan.later);
  if (later.devices.empty()) return;
  StepMonitor monitor(context.runtime.monitor, "validating", 0, 1);
  MethodContext trial{scenario, context.training, context.seed, {context.runtime.backends, monitor}};
  trial.training.train_frames = static_cast<double>(plan.later.first);
  trial.training.effort = plan.effort;
  const MethodResult found = run_stages(trial, pool_of(trial, Observer(trial)));
  if (found.interrupted) throw Interrupted();
  const PoolScorer scorer(trial, std::move(later), plan.packets);
  const auto share = [&](const Allocation& allocation) {
    return scorer.score(allocation).figures.normalized_throughput.mean;
  };
  std::pair<double, std::string> best{0, ""};
  for (const Rival& rival : rivals_of(trial, Learning::none))
    best = std::max(best, {share(rival.allocation), rival.method->name});
  if (const double own = share(found.allocation); own < best.first) {
    context.runtime.monitor.warn_once(
        "few frames to learn from", scenario.name,
        fmt::format("{}: {} frames may be too few to learn from: trained on the first {}, search delivers "
                    "{:.3f} of the rest, and {} {:.3f}; use more frames, or that baseline",
                    scenario.name, plan.later.end(), plan.later.first, own, best.second, best.first));
  }
}

bool beats_start(const MethodContext& context, const Observer& observer, const Allocation& found,
                 const Allocation& start) {
  const ChallengePlan plan = plan_challenge(context, observer);
  FrameList frames = observer.frames(plan.frames);
  return !frames.devices.empty() &&
         PoolScorer(context, std::move(frames), plan.packets).clearly_better(found, start);
}

/// Unless it `is_final`, a search with retransmissions goes on from it, and meets the baselines there.
MethodResult search_single_try(const MethodContext& context, bool is_final) {
  const Observer observer(context);
  const FramePool pool = pool_of(context, observer);
  MethodResult result = run_stages(context, pool);
  if (result.interrupted) return result;
  try {
    const std::optional<ValidationPlan> plan = plan_validation(context, observer);
    if (plan && !objective_of(context.scenario).traits.tells_devices_apart)
      validate(context, observer, *plan);
    if (context.start != nullptr) {
      Allocation start = *context.start;
      for (double& power : start.powers) power = context.scenario.round_up_to_step(power);
      start = with_cleanup(context, std::move(start)).allocation;
      if (!beats_start(context, observer, result.allocation, start)) result.allocation = std::move(start);
    }
    if (!is_final) return result;
    if (Allocation best = best_with_rivals(context, observer, pool, result.allocation);
        best != result.allocation)
      result = with_cleanup(context, std::move(best));
  } catch (const Interrupted&) {
    result.interrupted = true;
  }
  return result;
}

}  // namespace

MethodResult search(const MethodContext& context) {
  const Scenario& scenario = context.scenario;
  const bool spans_frames = scenario.retry_rules().ever_waits() || scenario.objective.kind->spans_frames;
  const Scenario single_try = with_single_try(scenario);
  MethodContext first = context.on(single_try);
  u64 frames_used = 0;
  if (context.on_curve_point)
    first.on_curve_point = [&](u64 frames, const Allocation& allocation) {
      context.on_curve_point(frames_used = frames, allocation);
    };
  MethodResult result = search_single_try(first, !spans_frames);
  if (result.interrupted || !spans_frames) return result;
  result = search_with_retries(context, std::move(result.allocation));
  if (context.on_curve_point) context.on_curve_point(frames_used + 1, result.allocation);
  return result;
}

}  // namespace gfra::core
