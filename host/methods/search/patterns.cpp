#include "host/methods/search/patterns.hpp"

#include <algorithm>

#include "host/methods/baselines/repetition.hpp"
#include "host/methods/pool_scorer.hpp"
#include "host/methods/search/starts.hpp"

namespace gfra::core {
namespace {

/// The same allocation with each row as a pattern of one slot.
Allocation as_patterns(const Allocation& one_slot) {
  Allocation result{one_slot.slots, 0, {}, {}, one_slot.powers};
  for (const u32 slot : one_slot.choices) result.patterns.append({&slot, 1});
  return result;
}

std::vector<Allocation> candidate_starts(const MethodContext& context, const FramePool& pool,
                                         const Allocation* one_slot) {
  const Scenario& scenario = context.scenario;
  std::vector<CopyLaw> laws{tune_law(context, pool)};
  for (u32 count = std::max(scenario.repetition.segments, 2U); count <= scenario.repetition.max_copies;
       count += 1 + count / 4)
    laws.push_back({{count, 1}});
  std::vector<Allocation> starts;
  for (const CopyLaw& law : laws) {
    starts.push_back(pattern_start(context, pool, law, std::vector(scenario.devices(), scenario.max_power)));
    if (one_slot != nullptr && scenario.has_powers())
      starts.push_back(pattern_start(context, pool, law, one_slot->powers));
  }
  if (one_slot != nullptr) starts.push_back(as_patterns(*one_slot));
  return starts;
}

bool may_start_from(const Allocation& given, const Scenario& scenario) {
  for (u32 device = 0; device < given.devices(); ++device) {
    if (given.mean_copies(device) > scenario.repetition.max_copies) return false;
  }
  return given.has_patterns();
}

}  // namespace

MethodResult search_patterns(const MethodContext& context, const FramePool& pool, const SearchPlan& plan,
                             const Allocation* one_slot) {
  const Scenario& scenario = context.scenario;
  if (pool.list.frames() == 0)
    return {one_slot != nullptr ? *one_slot : candidate_starts(context, pool, nullptr).front()};
  const PoolScorer scorer(context, pool, plan.pattern_packets);
  std::vector<Allocation> starts = candidate_starts(context, pool, one_slot);
  if (context.start != nullptr && may_start_from(*context.start, scenario)) {
    starts.push_back(*context.start);
    starts.back().powers = allowed_powers(scenario, context.start->powers);
  }
  const Allocation& start = scorer.best_of(starts);

  MethodResult result = anneal(context, pool, start, *plan.patterns);
  // On a large network a step has few samples of each device, and may do more harm than good.
  if (!result.interrupted && !scorer.clearly_better(result.allocation, start)) result.allocation = start;
  if (!result.interrupted && plan.pattern_levelling)
    result = take_checked_steps(context, pool, std::move(result.allocation), *plan.pattern_levelling);
  result.allocation = Allocation::with_patterns(scenario.slots, std::move(result.allocation.patterns),
                                                std::move(result.allocation.powers));
  if (!result.interrupted && one_slot != nullptr && !scorer.clearly_better(result.allocation, *one_slot))
    result.allocation = *one_slot;
  return result;
}

}  // namespace gfra::core
