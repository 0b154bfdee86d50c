// A mean over a few channel draws may miss the rare draw that leaves a device out of reach. That needs no
// frames to be seen, so it is looked for in many more draws.
#pragma once

#include "host/scenario/scenario.hpp"

namespace gfra::core {

class OutageRisk {
 public:
  explicit OutageRisk(const Scenario& scenario);

  /// The share of packets that the mean draw has in outage even at `max_power`, less the share that this one
  /// has. Nothing if all draws have the same channel.
  [[nodiscard]] std::optional<double> unseen_in(const Scenario& draw) const;

 private:
  bool varies_ = false;
  std::optional<double> mean_outage_;
};

}  // namespace gfra::core
