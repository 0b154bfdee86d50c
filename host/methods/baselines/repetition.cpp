#include "host/methods/baselines/repetition.hpp"

#include <algorithm>
#include <numeric>

#include "host/methods/pool_scorer.hpp"

namespace gfra::core {
namespace {

Allocation at_full_power(const Scenario& scenario, CopyLaw law, PowerOffsets offsets) {
  Allocation allocation = Allocation::with_law(scenario.slots, std::move(law),
                                               std::vector(scenario.devices(), scenario.max_power));
  allocation.offsets = std::move(offsets);
  return allocation;
}

MethodResult by_scenarios_offsets(const Scenario& scenario, CopyLaw law) {
  return {at_full_power(scenario, std::move(law), scenario.power_offsets)};
}

/// Every small number of copies, and then ever fewer up to the most. Good laws use few of the large ones.
std::vector<u32> counts_to_try(const Repetition& repetition) {
  std::vector<u32> counts;
  for (u32 count = repetition.segments; count < repetition.max_copies;
       count += 1 + (count - repetition.segments) / 3)
    counts.push_back(count);
  counts.push_back(repetition.max_copies);
  return counts;
}

/// By a packet's choice, which is a number of copies or a level of power: its chance.
using Law = std::map<u32, double>;

/// The laws that move `share` of all packets, or as many as there are, from one choice to another.
std::vector<Law> neighbours(const Law& law, std::span<const u32> choices, double share) {
  std::vector<Law> laws;
  for (const auto& [from, chance] : law) {
    for (const u32 to : choices) {
      if (to == from) continue;
      Law& next = laws.emplace_back(law);
      next[to] += std::min(share, chance);
      next[from] -= share;
      if (next[from] <= 0) next.erase(from);
    }
  }
  return laws;
}

class LawTuner {
 public:
  /// With no pool it scores on the scenario's own traffic.
  LawTuner(const MethodContext& context, const FramePool* pool) : context_(context), pool_(pool) {}

  [[nodiscard]] CopyLaw tune_copies(const PowerOffsets& offsets) const {
    const std::vector<u32> counts = counts_to_try(context_.scenario.repetition);
    return improve({{counts.front(), 1}}, counts, 0,
                   [&](const Law& law) { return at_full_power(context_.scenario, law, offsets); });
  }

  /// Finds the evenly spaced levels that do best when all are as likely, and then tunes their chances.
  [[nodiscard]] PowerOffsets tune_offsets(const CopyLaw& copies) const {
    constexpr int kFirstHalving = 3;
    const Scenario& scenario = context_.scenario;
    const auto with = [&](PowerOffsets offsets) {
      return at_full_power(scenario, copies, std::move(offsets));
    };
    const double step = scenario.power_step_db;
    std::vector<std::pair<double, Law>> ladders;
    std::vector<Allocation> tried;
    for (const double gap : {1.0, 2.0, 3.0, 4.5, 6.0, 8.0, 11.0, 15.0}) {
      for (const Law& law : {Law{{0, 0.5}, {1, 0.5}}, Law{{0, 0.375}, {1, 0.3125}, {2, 0.3125}},
                             Law{{0, 0.25}, {1, 0.25}, {2, 0.25}, {3, 0.25}}}) {
        ladders.emplace_back(step > 0 ? std::min(step * std::ceil(gap / step), 50.0) : gap, law);
        tried.push_back(with(ladder(ladders.back().first, law)));
      }
    }
    const auto& [gap, start] =
        ladders[static_cast<std::size_t>(&scorer(kFirstHalving).best_of(tried) - tried.data())];
    std::vector<u32> rungs(start.size() + 1);
    std::iota(rungs.begin(), rungs.end(), 0);
    const auto on_ladder = [&, spacing = gap](const Law& law) { return with(ladder(spacing, law)); };
    tried = {with({}), with(scenario.power_offsets),
             on_ladder(improve(start, rungs, kFirstHalving, on_ladder))};
    for (const double width : {3, 4, 5, 7, 9, 11, 14, 19, 24}) {
      if (step == 0) tried.push_back(with(PowerOffsets::uniform(-width, 0)));
    }
    return scorer(kHalvings).best_of(tried).offsets;
  }

  [[nodiscard]] PoolScorer scorer(int halving) const {
    constexpr double kFirstPackets = 1e5;
    double packets = kFirstPackets * context_.training.effort.value_or(1);
    for (int done = 0; done < halving; ++done) packets *= 1.6;
    if (pool_ == nullptr) return {context_, std::max(packets, 64 * context_.scenario.traffic->mean_active)};
    return {context_, *pool_, std::max(packets, 64 * pool_->mean_active())};
  }

  static constexpr int kHalvings = 5;

 private:
  static PowerOffsets ladder(double gap, const Law& law) {
    std::map<double, double> chances;
    for (const auto& [rung, chance] : law) chances[0 - gap * rung] = chance;
    return PowerOffsets::discrete(std::move(chances));
  }

  /// A pattern search. Its moves halve while its samples grow, and they are powers of two, so a law sums to 1
  /// exactly.
  Law improve(Law best, std::span<const u32> choices, int first_halving, const auto& allocation_of) const {
    constexpr int kMostMovesOfASize = 5;
    for (int halving = first_halving; halving <= kHalvings && choices.size() > 1; ++halving) {
      const PoolScorer judge = scorer(halving);
      // More packets first, and then less power.
      const auto merit = [&](const Law& law) {
        const Evaluation evaluation = judge.score(allocation_of(law));
        return std::pair(evaluation.tally.total().decoded, -evaluation.estimator->known.average_power);
      };
      auto best_merit = merit(best);
      for (int move = 0; move < (halving == 0 ? 1 : kMostMovesOfASize); ++move) {
        context_.runtime.monitor.progress("tuning the law",
                                          (halving + 1.0 * move / kMostMovesOfASize) / (kHalvings + 1));
        const Law before = best;
        for (Law& law : neighbours(before, choices, std::ldexp(1, -halving))) {
          const auto its_merit = merit(law);
          if (its_merit <= best_merit) continue;
          best_merit = its_merit;
          best = std::move(law);
        }
        if (best == before) break;
      }
    }
    return best;
  }

  const MethodContext& context_;
  const FramePool* pool_;
};

}  // namespace

MethodResult slotted_aloha(const MethodContext& context) {
  return by_scenarios_offsets(context.scenario, {{1, 1}});
}

MethodResult crdsa(const MethodContext& context) { return by_scenarios_offsets(context.scenario, {{2, 1}}); }

MethodResult irsa(const MethodContext& context) {
  return by_scenarios_offsets(context.scenario, context.scenario.repetition.copies);
}

/// The two laws are tuned in turn, each under the other.
MethodResult irsa_tuned(const MethodContext& context) {
  constexpr double kPackets = 4e6;
  const Scenario& scenario = context.scenario;
  std::optional<FramePool> pool;
  if (!scenario.traffic->poisson)
    pool = FramePool::generalised(Observer(context), context, kPackets / scenario.devices());
  if (pool && pool->list.frames() == 0)
    return by_scenarios_offsets(scenario, {{scenario.repetition.segments, 1}});
  const LawTuner tuner(context, pool ? &*pool : nullptr);
  const CopyLaw first_copies = tuner.tune_copies(scenario.power_offsets);
  if (!scenario.has_powers()) return {at_full_power(scenario, first_copies, {})};
  const PowerOffsets offsets = tuner.tune_offsets(first_copies);
  std::vector<Allocation> found{at_full_power(scenario, first_copies, offsets)};
  if (offsets == scenario.power_offsets) return {found.front()};
  const CopyLaw copies = tuner.tune_copies(offsets);
  if (copies == first_copies) return {found.front()};
  found.push_back(at_full_power(scenario, copies, offsets));
  found.push_back(at_full_power(scenario, copies, tuner.tune_offsets(copies)));
  return {tuner.scorer(LawTuner::kHalvings).best_of(found)};
}

CopyLaw tune_law(const MethodContext& context, const FramePool& pool) {
  if (pool.list.frames() == 0) return {{context.scenario.repetition.segments, 1}};
  return LawTuner(context, &pool).tune_copies({});
}

}  // namespace gfra::core
