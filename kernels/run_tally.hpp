// From the state that runs leave to a tally, for any back end.
#pragma once

#include <algorithm>
#include <span>

#include "kernels/model/retransmission/views.hpp"

namespace gfra::core {

/// `ledgers` are those of the groups from `first_group` on.
inline void add_ledgers(const TrafficView& traffic, u64 first_group, std::span<const RunCounts> ledgers,
                        Tally& tally) {
  const u32 blocks = traffic.replay.blocks;
  tally.runs.resize(kBatches);
  for (std::size_t index = 0; index < ledgers.size(); ++index) {
    const u64 batch = blocks != 0 ? index % blocks : ((first_group << traffic.tile_shift) + index) % kBatches;
    tally.runs[batch] += ledgers[index];
    tally.batches[batch] += ledgers[index].counts;
  }
}

/// Clears the first row of the delays, and cuts them after the longest that was seen.
inline void trim_delays(Tally& tally) {
  std::fill_n(tally.delays.begin(), kBatches, 0);
  const auto last =
      std::find_if(tally.delays.rbegin(), tally.delays.rend(), [](u64 count) { return count != 0; });
  tally.delays.resize((static_cast<std::size_t>(tally.delays.rend() - last) + kBatches - 1) / kBatches *
                      kBatches);
}

}  // namespace gfra::core
