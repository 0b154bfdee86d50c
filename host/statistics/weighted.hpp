// The packet loss from steered frames, each of which has scored an estimate of it.
#pragma once

#include "host/statistics/intervals.hpp"

namespace gfra::core {

/// What tuning has found out. Plain bytes, so that it can travel.
struct WeightedLosses {
  double unit = 0;      ///< Of a tally's scores. Zero for plain frames.
  double heaviest = 0;  ///< The largest score seen.
  double clump = 1;     ///< The packets lost together with a typical lost one, which counts itself.

  /// Of the loss, from one plain frame.
  [[nodiscard]] double plain_variance(double loss, double mean_active) const {
    return loss * clump / mean_active;
  }
};

/// Its interval allows for one more frame as heavy as any that is known.
Delivery estimate_delivery(const Tally& tally, const WeightedLosses& weights);

/// How many equal scores would say as much.
double effective_frames(const Tally& tally);

}  // namespace gfra::core
