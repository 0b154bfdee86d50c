#include "host/methods/pool_scorer.hpp"

#include <algorithm>

#include "host/evaluate/device_figures.hpp"
#include "host/receiver/ordered_mrc.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

constexpr double kMostScoredFrames = 2e6;

FrameList first_frames(const FrameList& list, double packets) {
  FrameList first;
  while (first.frames() < list.frames() && static_cast<double>(first.devices.size()) < packets)
    first.append(list[first.frames()]);
  return first;
}

/// Of the devices that sent and are in range. Less a constant, it is within ln(devices) / `sharpness` of the
/// least share.
double soft_minimum(const Evaluation& evaluation, double sharpness) {
  double sum = 0;
  for (u32 device = 0; const double share : evaluation.device_shares) {
    if (!std::ranges::binary_search(evaluation.out_of_range, device++) && !std::isnan(share))
      sum += portable_exp(-sharpness * share);
  }
  return sum > 0
             ? rank_key(std::log(2 * static_cast<double>(evaluation.device_shares.size()) / sum)) / sharpness
             : 0;
}

}  // namespace

PoolScorer::PoolScorer(const MethodContext& context, FrameList frames, double packets)
    : scenario_(context.scenario), runtime_(context.runtime) {
  scenario_.traffic = std::make_shared<Traffic>(Traffic::replayed(std::move(frames), scenario_.devices()));
  const u64 pass = scenario_.traffic->listed.frames();
  const auto passes = static_cast<u64>(std::min(packets / scenario_.traffic->mean_active, kMostScoredFrames) /
                                       static_cast<double>(pass));
  scoring_ = {{scramble(context.seed.value), context.seed.draw}, {std::max<u64>(passes, 1) * pass, {}}};
}

PoolScorer::PoolScorer(const MethodContext& context, double packets)
    : scenario_(context.scenario),
      runtime_(context.runtime),
      scoring_{
          {scramble(context.seed.value), context.seed.draw},
          {static_cast<u64>(std::clamp(packets / scenario_.traffic->mean_active, 1.0, kMostScoredFrames)),
           {}}} {}

PoolScorer::PoolScorer(const MethodContext& context, const FramePool& pool, double packets)
    : PoolScorer(context, first_frames(pool.list, packets), packets) {}

Evaluation PoolScorer::score(const Allocation& allocation) const {
  PartMonitor quiet(runtime_.monitor);
  Scoring scoring = scoring_;
  scoring.with_objective = true;
  Evaluation evaluation = simulate(scenario_, allocation, scoring, {runtime_.backends, quiet});
  if (quiet.stop_requested()) throw Interrupted();
  return evaluation;
}

double PoolScorer::merit(const Evaluation& evaluation) const {
  constexpr double kSharpness = 25;
  if (scenario_.objective.worst_device()) return soft_minimum(evaluation, kSharpness);
  if (const std::optional<Estimate>& weighted = evaluation.figures.weighted_throughput) return weighted->mean;
  return static_cast<double>(evaluation.tally.total().decoded);
}

const Allocation& PoolScorer::best_of(std::span<const Allocation> allocations) const {
  std::vector<double> merits;
  for (const Allocation& allocation : allocations) {
    runtime_.monitor.progress("trying starts",
                              static_cast<double>(merits.size()) / static_cast<double>(allocations.size()));
    merits.push_back(merit(score(allocation)));
  }
  return allocations[static_cast<std::size_t>(std::ranges::max_element(merits) - merits.begin())];
}

bool PoolScorer::clearly_better(const Allocation& challenger, const Allocation& holder) const {
  constexpr double kCaution = 1.5;  // Times the 95% interval.
  const Evaluation ours = score(challenger);
  const Evaluation theirs = score(holder);
  if (ours.tally == theirs.tally) return ours.known.average_power < theirs.known.average_power;
  if (scenario_.objective.worst_device()) return merit(ours) > merit(theirs);
  const Estimate gain = gain_in_objective(scenario_, ours, theirs);
  return gain.mean > kCaution * half_width(gain);
}

}  // namespace gfra::core
