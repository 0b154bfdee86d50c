#include "host/methods/baselines/repetition.hpp"

#include <algorithm>

#include "host/methods/pool_scorer.hpp"

namespace gfra::core {
namespace {

Allocation at_full_power(const Scenario& scenario, CopyLaw law) {
  return Allocation::with_law(scenario.slots, std::move(law),
                              std::vector(scenario.devices(), scenario.max_power));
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

/// The laws that move `share` of all packets, or as many as there are, from one number of copies to another.
std::vector<CopyLaw> neighbours(const CopyLaw& law, std::span<const u32> counts, double share) {
  std::vector<CopyLaw> laws;
  for (const auto& [from, chance] : law) {
    for (const u32 to : counts) {
      if (to == from) continue;
      CopyLaw& next = laws.emplace_back(law);
      next[to] += std::min(share, chance);
      next[from] -= share;
      if (next[from] <= 0) next.erase(from);
    }
  }
  return laws;
}

}  // namespace

MethodResult slotted_aloha(const MethodContext& context) {
  return {at_full_power(context.scenario, {{1, 1}})};
}
MethodResult crdsa(const MethodContext& context) { return {at_full_power(context.scenario, {{2, 1}})}; }
MethodResult irsa(const MethodContext& context) {
  return {at_full_power(context.scenario, context.scenario.repetition.copies)};
}

MethodResult irsa_tuned(const MethodContext& context) {
  constexpr double kPackets = 4e6;
  const FramePool pool =
      FramePool::generalised(Observer(context), context, kPackets / context.scenario.devices());
  return {at_full_power(context.scenario, tune_law(context, pool))};
}

/// A pattern search. Its moves halve while its samples grow, and they are powers of two, so a law sums to 1
/// exactly.
CopyLaw tune_law(const MethodContext& context, const FramePool& pool) {
  constexpr int kHalvings = 5;
  constexpr int kMostMovesOfASize = 5;
  constexpr double kFirstPackets = 1e5;
  const std::vector<u32> counts = counts_to_try(context.scenario.repetition);
  CopyLaw best{{counts.front(), 1}};
  if (counts.size() == 1 || pool.list.frames() == 0) return best;
  double packets = kFirstPackets * context.training.effort.value_or(1);
  double share = 1;
  for (int halving = 0; halving <= kHalvings; ++halving, share /= 2, packets *= 1.6) {
    const PoolScorer scorer(context, pool, std::max(packets, 64 * pool.mean_active()));
    // More packets first, and then fewer copies.
    const auto merit = [&](const CopyLaw& law) {
      const Evaluation evaluation = scorer.score(at_full_power(context.scenario, law));
      return std::pair(evaluation.tally.total().decoded, -evaluation.known.average_power);
    };
    auto best_merit = merit(best);
    for (int move = 0; move < (halving == 0 ? 1 : kMostMovesOfASize); ++move) {
      context.runtime.monitor.progress("tuning the law",
                                       (halving + 1.0 * move / kMostMovesOfASize) / (kHalvings + 1));
      const CopyLaw before = best;
      for (CopyLaw& law : neighbours(before, counts, share)) {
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

}  // namespace gfra::core
