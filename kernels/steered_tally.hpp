// From weighed frames to a tally, for any back end. A score is a frame's estimate of a loss. It is rounded to
// a whole number of units, so that the sums are the same in any order.
#pragma once

#include "kernels/model/tally.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

/// `lost_devices` are in the order of their packets, and are needed only if the plan counts devices.
inline void add_steered_frame(const Plan& plan, u64 number, const WeighedFrame& frame,
                              std::span<const u32> lost_devices, Tally& tally) {
  GFRA_EXPECT(frame.lost <= frame.packets);
  const ProposalTables& proposal = plan.proposal();
  tally.add_frame(number % kBatches, frame.packets, frame.packets - frame.lost);
  tally.scores.resize(kScoreKinds);
  tally.device_scores.all.resize(plan.counts_devices ? proposal.values.size() : 0);
  if (frame.weight == 0) return;
  const auto whole = [](double score, double unit) {
    return static_cast<u64>(clamp_to(score / unit + 0.5, 0, 0x1p56));  // So much would swamp any interval.
  };
  const double score = frame.weight * frame.lost;
  double valued = 0;
  for (const u32 device : lost_devices) valued += frame.weight * proposal.values[device];
  if (proposal.lists_frames)
    return tally.scored_frames.push_back({number, score, valued, frame.lost, frame.component});

  const u64 units = whole(score, proposal.score_unit);
  const u64 drawn_blind = proposal.components[frame.component].is_blind ? units : 0;
  const u64 explained_blind = whole(score * frame.blind_share, proposal.score_unit);
  tally.scores[kLossScore].add(units);
  tally.scores[kValuedScore].add(whole(valued, proposal.valued_unit));
  tally.scores[kDrawnBlind].add(drawn_blind);
  tally.scores[kExplainedBlind].add(explained_blind);
  tally.scores[kBlindGap].add(std::max(drawn_blind, explained_blind) -
                              std::min(drawn_blind, explained_blind));
  if (plan.counts_devices && proposal.poisson) return tally.device_scores.all[0].add(units);
  for (const u32 device : lost_devices)
    tally.device_scores.all[device].add(whole(frame.weight, proposal.score_unit));
}

}  // namespace gfra::core
