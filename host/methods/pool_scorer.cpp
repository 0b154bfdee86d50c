#include "host/methods/pool_scorer.hpp"

namespace gfra::core {
namespace {

constexpr double kMostScoredFrames = 2e6;

FrameList first_frames(const FrameList& list, double packets) {
  FrameList first;
  while (first.frames() < list.frames() && static_cast<double>(first.devices.size()) < packets)
    first.append(list[first.frames()]);
  return first;
}

/// What may be said of an allocation on trial is of no use to the user.
class UnheardMonitor : public PartMonitor {
 public:
  using PartMonitor::PartMonitor;

  void warn_once(const std::string& /*topic*/, const std::string& /*subject*/,
                 const std::string& /*message*/) override {}
};

}  // namespace

PoolScorer::PoolScorer(const MethodContext& context, FrameList frames, double packets)
    : scenario_(context.scenario), runtime_(context.runtime) {
  GFRA_EXPECT(!frames.devices.empty());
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

PoolScorer PoolScorer::of_law(const MethodContext& context, double packets) {
  constexpr double kCostOfAFrame = 0.1;  // In packets.
  PoolScorer scorer(context, packets);
  scorer.scoring_.budget.frames =
      static_cast<u64>(packets / (context.scenario.traffic->mean_active + kCostOfAFrame)) + 1;
  scorer.scoring_.enumerate = Enumerate::if_cheaper;
  return scorer;
}

PoolScorer::PoolScorer(const MethodContext& context, const FramePool& pool, double packets)
    : PoolScorer(context, first_frames(pool.list, packets), packets) {}

PoolScorer::PoolScorer(const MethodContext& context, u64 frames, const std::optional<RunDesign>& runs)
    : scenario_(context.scenario),
      runtime_(context.runtime),
      scoring_{.seed = {scramble(context.seed.value), context.seed.draw},
               .budget = {frames, {}},
               .runs = runs,
               .with_device_shares = true} {}

Evaluation PoolScorer::score(const Allocation& allocation) const {
  UnheardMonitor quiet(runtime_.monitor);
  Scoring scoring = scoring_;
  scoring.with_objective = true;
  Evaluation evaluation = evaluate(scenario_, allocation, scoring, {runtime_.backends, quiet});
  if (quiet.stop_requested()) throw Interrupted();
  return evaluation;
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
  const Evaluation ours = score(challenger);
  const Evaluation theirs = score(holder);
  if (ours.tally == theirs.tally)
    return ours.estimator->known.average_power < theirs.estimator->known.average_power;
  return objective_of(scenario_).clearly_better(scenario_, ours, theirs);
}

}  // namespace gfra::core
