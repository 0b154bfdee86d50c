// What tuning learns from. The back ends draw a round's frames and score them; the host then draws a sample
// of the lossy ones again, to see what happened in each.
#pragma once

#include <array>

#include "kernels/model/proposal/tilts.hpp"
#include "kernels/model/tally.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

struct LossyFrame {
  struct Mate {
    u32 entry;
    double by_traffic;  ///< The chances that it was planted in each of the two ways.
    double by_law;
  };

  double score = 0;
  double mass =
      0;  ///< The part of the round's estimate that it stands for, with those that were not sampled.
  u32 component = 0;  ///< The one that explains it best, whichever drew it. The rest is as that one sees it.
  u32 followed = kNone;  ///< An entry of the lists.
  std::vector<Mate> mates = {};
  std::array<std::array<std::vector<Drawn>, kDraws>, kParties> drawn = {};  ///< By copy.
};

/// Each component's frames are sampled apart, so that a cause is seen even while its scores are tiny beside
/// another's. `scored` is from so many `frames` of the plan, and `wanted` is by component.
std::vector<LossyFrame> sample_lossy_frames(const Plan& plan, std::span<const ScoredFrame> scored, u64 frames,
                                            std::span<const std::size_t> wanted);

}  // namespace gfra::core
