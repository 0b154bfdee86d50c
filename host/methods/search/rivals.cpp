#include "host/methods/search/rivals.hpp"

#include "host/methods/search/plan.hpp"

namespace gfra::core {
namespace {

/// By about a standard error, and by more than rounding. A wrong choice between near equals costs little.
bool is_ahead(Estimate gain) { return gain.mean > half_width(gain) / 2 + 1e-9; }

}  // namespace

std::vector<Rival> rivals_of(const MethodContext& context, Learning most) {
  const Scenario scenario = with_single_try(context.scenario);
  const u32 most_copies = scenario.repetition.max_copies;
  std::vector<Rival> rivals;
  for (const Method& method : methods()) {
    if (!method.rivals_search || method.learning > most || !method.why_not_applicable(scenario).empty() ||
        (method.learning == Learning::samples && most_copies == 1))
      continue;
    MethodResult made = run_method(method, {scenario, context.training, context.seed, context.runtime});
    if (made.interrupted) throw Interrupted();
    Allocation& allocation = made.allocation;
    if (allocation.offsets != scenario.power_offsets) allocation.offsets = {};
    if (allocation.copies.empty() || allocation.copies.rbegin()->first <= most_copies)
      rivals.push_back({&method, std::move(allocation)});
  }
  return rivals;
}

Allocation best_with_rivals(const MethodContext& context, const Observer& observer, const FramePool& searched,
                            Allocation found) {
  const Objective& objective = objective_of(context.scenario);
  const RivalPlan plan = plan_rivals(context);
  Scenario known = context.scenario;
  const bool sees_all = !context.training.train_frames && !known.detection.errs();
  const bool knows_law = sees_all && !known.training->replays();
  const bool needs_more =
      !knows_law && static_cast<double>(searched.list.devices.size()) < plan.packets_to_sift;
  const FramePool more =
      needs_more ? FramePool::generalised(observer, context, plan.packets_to_judge / known.devices())
                 : FramePool();
  const FramePool& pool = needs_more ? more : searched;
  if (!knows_law && pool.list.frames() == 0) return found;
  const auto scorer = [&](double packets) {
    return knows_law ? PoolScorer::of_law(context, packets) : PoolScorer(context, pool, packets);
  };
  const PoolScorer glance = scorer(plan.packets_to_sift);
  // A baseline ranks devices by their traffic, of which the search may know only what it has seen.
  if (!sees_all) known.training = glance.traffic();
  known.detection = {};
  const Evaluation at_a_glance = glance.score(found);
  std::optional<PoolScorer> judge;
  Evaluation best;
  for (Rival& rival : rivals_of(context.on(known), plan.most_learning)) {
    if (objective.gain(glance.score(rival.allocation), at_a_glance).gain.high < 0) continue;
    if (!judge) best = judge.emplace(scorer(plan.packets_to_judge)).score(found);
    Evaluation its = judge->score(rival.allocation);
    if (!is_ahead(objective.gain(its, best).gain)) continue;
    best = std::move(its);
    found = std::move(rival.allocation);
  }
  return found;
}

std::size_t safest_choice(const Objective& objective, std::span<const Figures> tried, std::size_t best) {
  for (std::size_t other = 0; other < tried.size(); ++other) {
    if (is_ahead(difference(objective.value(tried[other]), objective.value(tried[best])))) best = other;
  }
  if (!tried[best].congested) return best;
  double least = (objective.value(tried[best]).mean + objective.value(*tried[best].congested).mean) / 2;
  for (std::size_t other = 0; other < tried.size(); ++other) {
    const double value = objective.value(tried[other]).mean;
    if (tried[other].congested || value <= least) continue;
    least = value;
    best = other;
  }
  return best;
}

}  // namespace gfra::core
