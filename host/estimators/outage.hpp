// A mean over a few channel draws may miss the rare draw that leaves a device out of reach. That needs no
// frames to be seen, so it is looked for in many more draws.
#pragma once

#include "gfra/estimate.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

class OutageRisk {
 public:
  explicit OutageRisk(const Scenario& scenario);

  /// The share of packets that the mean draw has in outage even at `max_power`, less the share that this one
  /// has. `loss` is what this one was found to lose. Nothing if all draws have the same channel.
  [[nodiscard]] std::optional<double> unseen_in(const Scenario& draw, Estimate loss) const;

 private:
  bool varies_ = false;
  std::optional<double> mean_outage_;
};

}  // namespace gfra::core
