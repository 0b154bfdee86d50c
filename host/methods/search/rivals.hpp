// The search starts from one slot or one pattern for each device. That loses nothing for a sum over packets,
// but may for a minimum, or where frames depend on each other; and with little work the search may fall short
// of anything. So it ends by meeting the baselines that it could have returned.
#pragma once

#include "host/methods/pool_scorer.hpp"

namespace gfra::core {

struct Rival {
  const Method* method;
  Allocation allocation;
};

/// Of the methods that learn no more than `most`, for a single try of the context's traffic. Throws
/// Interrupted if asked to stop.
std::vector<Rival> rivals_of(const MethodContext& context, Learning most);

/// `found`, unless a rival does better. That is judged on fresh frames where there is no end of those, and
/// else on the ones that were searched, or on more if a hasty search took few. Throws Interrupted if asked to
/// stop.
Allocation best_with_rivals(const MethodContext& context, const Observer& observer, const FramePool& searched,
                            Allocation found);

/// Which of these to return, where the one of most merit is `best`. It gives way to one whose value is
/// clearly higher. And one that may collapse gives way to one that does not, unless that is worse than half
/// way to the collapse.
std::size_t safest_choice(const Objective& objective, std::span<const Figures> tried, std::size_t best);

}  // namespace gfra::core
