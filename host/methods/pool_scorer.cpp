#include "host/methods/pool_scorer.hpp"

#include <algorithm>

namespace gfra::core {
namespace {

constexpr double kMostScoredFrames = 2e6;

FrameList first_frames(const FrameList& list, double packets) {
  FrameList first;
  while (first.frames() < list.frames() && static_cast<double>(first.devices.size()) < packets)
    first.append(list[first.frames()]);
  return first;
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
  Evaluation evaluation = simulate(scenario_, allocation, scoring_, {runtime_.backends, quiet});
  if (quiet.stop_requested()) throw Interrupted();
  return evaluation;
}

const Allocation& PoolScorer::best_of(std::span<const Allocation> allocations) const {
  std::vector<u64> decoded;
  for (const Allocation& allocation : allocations) {
    runtime_.monitor.progress("trying starts",
                              static_cast<double>(decoded.size()) / static_cast<double>(allocations.size()));
    decoded.push_back(score(allocation).tally.total().decoded);
  }
  return allocations[static_cast<std::size_t>(std::ranges::max_element(decoded) - decoded.begin())];
}

bool PoolScorer::clearly_better(const Allocation& challenger, const Allocation& holder) const {
  constexpr double kCaution = 1.5;  // Times the 95% interval.
  const Evaluation ours = score(challenger);
  const Evaluation theirs = score(holder);
  if (ours.tally == theirs.tally) return ours.known.average_power < theirs.known.average_power;
  const Estimate gain = gain_over(ours, theirs).gain;
  return gain.mean > kCaution * half_width(gain);
}

}  // namespace gfra::core
