#include "host/estimators/importance/lossy_frames.hpp"

#include <algorithm>

#include "kernels/cpu/steered_frames.hpp"

namespace gfra::core {
namespace {

/// By density, and not by share, so that a new component can take over what it explains better.
void explain(const SteeredFrame& frame, LossyFrame& lossy) {
  struct Explanation {
    double density = 0;
    double best_term = 0;
    u32 followed = kNone;
  };
  std::vector<Explanation> explanations(frame.proposal.count);
  LikelihoodRatio likelihood(frame);
  likelihood.weigh([&](u32 component, u32 followed, double term) {
    Explanation& by = explanations[component];
    by = {by.density + term / frame.proposal.components[component].share, std::max(by.best_term, term),
          term > by.best_term ? followed : by.followed};
  });
  const auto best = std::ranges::max_element(explanations, {}, &Explanation::density);
  lossy.component = static_cast<u32>(best - explanations.begin());
  if (best->followed == kNone) return;

  lossy.followed = frame.entry(best->followed);
  likelihood.follow(best->followed);
  static_cast<void>(
      likelihood.planting().ratio(frame.proposal.components[lossy.component], best->followed,
                                  [&](u32 packet, double by_traffic, double by_law) {
                                    lossy.mates.push_back({frame.entry(packet), by_traffic, by_law});
                                  }));
  const auto record = [&](Party party, u32 packet) {
    for (u32 field = 0; field < kDraws; ++field) {
      const SteeredDraw& draw = frame.proposal.draw(party, field);
      for (u32 copy = frame.first_copy(packet); draw.rungs != 0 && copy < frame.end_of_draws(draw, packet);
           ++copy)
        lossy.drawn.at(party).at(field).push_back(likelihood.links().drawn(party, packet, field, copy));
    }
  };
  record(kFollowed, best->followed);
  for (u32 mate = 0; mate < likelihood.planting().mates().count; ++mate)
    record(kMate, likelihood.planting().mates().packet(mate));
}

}  // namespace

/// This is priority sampling (Duffield, Lund and Thorup, 2007): it keeps every heavy frame, and lets a few of
/// the light ones stand for the rest.
std::vector<LossyFrame> sample_lossy_frames(const Plan& plan, std::span<const ScoredFrame> scored, u64 frames,
                                            std::span<const std::size_t> wanted) {
  const auto priority = [](const ScoredFrame& frame) {
    return frame.score / (static_cast<double>((scramble(frame.number) >> 11) + 1) * 0x1p-53);
  };
  std::vector<std::vector<std::pair<double, const ScoredFrame*>>> by_component(wanted.size());
  for (const ScoredFrame& frame : scored) by_component[frame.component].emplace_back(priority(frame), &frame);
  std::vector<LossyFrame> sample;
  std::vector<u64> numbers;
  for (std::size_t component = 0; component < wanted.size(); ++component) {
    auto& candidates = by_component[component];
    const std::size_t kept = std::min(wanted[component], candidates.size());
    std::ranges::partial_sort(
        candidates, candidates.begin() + static_cast<std::ptrdiff_t>(std::min(kept + 1, candidates.size())),
        std::greater());
    const double threshold = kept < candidates.size() ? candidates[kept].first : 0;
    for (const auto& [its_priority, frame] : std::span(candidates).first(kept)) {
      sample.push_back({frame->score, std::max(frame->score, threshold) / static_cast<double>(frames)});
      numbers.push_back(frame->number);
    }
  }
  cpu::SteeredSimulation(plan).for_each_frame(
      numbers.size(), [&](u64 index) { return numbers[index]; },
      [&](u64 index, const SteeredFrame& frame, unsigned /*thread*/) { explain(frame, sample[index]); });
  return sample;
}

}  // namespace gfra::core
