// One light frame's exact gradient on a small fixed network, all in double precision and on the spot.
// This is the paper's setting, where a trip to a back end would cost more than the frame.
#pragma once

#include <span>
#include <vector>

#include "host/scenario/scenario.hpp"
#include "kernels/model/training_views.hpp"

namespace gfra::core {

class FrameGradient {
 public:
  FrameGradient(const Scenario& scenario, Smoothing smoothing, u32 most_senders);

  /// Adds to `gradient`, a row of slots + 1 for each device: see kGradientScale, but not scaled.
  void add_gradient(std::span<const u32> senders, std::span<const double> rows,
                    std::span<const double> powers, std::span<double> gradient);

 private:
  struct Sender {
    double rank;
    double snr;
    u32 device;
  };
  struct Frame;

  u32 devices_;
  u32 slots_;
  Smoothing smoothing_;
  std::vector<double> snr_per_power_;
  std::vector<double> leakages_;
  std::vector<Sender> senders_;
  std::vector<double> scratch_;
};

}  // namespace gfra::core
