// The smoothed objective of one frame. It runs on the scalar model, with the training kernels' own functions.
#pragma once

#include <span>
#include <vector>

#include "kernels/model/smoothed/smoothed_slot.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

class SmoothedFrame {
 public:
  /// It has room for any of `frames`.
  SmoothedFrame(const TrainingProblem& problem, Smoothing smoothing, const FrameList& frames);

  /// Draws a slot and a channel for a packet of the frame. `step` and `number` address its random numbers.
  void add_packet(u64 step, u32 number, u32 device);

  // Each of these ends the frame.

  /// The count in the slots that were drawn.
  double sampled_count();
  /// The count's mean over every choice of slots. `rows` is [device][slot].
  double expected_count(std::span<const double> rows);

 private:
  TrainingView view_;
  Smoothing smoothing_;
  std::vector<u32> words_;
  std::vector<float> reals_;
  Packets packets_{};
  std::vector<u32> devices_;
  std::vector<SoftPacket> soft_;
  std::vector<u32> strongest_;  ///< By slot.
  std::vector<double> scratch_;
};

}  // namespace gfra::core
