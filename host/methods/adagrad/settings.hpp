// Algorithm 1's settings, with the defaults filled in. docs/methods.md has the measurements behind them.
#pragma once

#include <algorithm>
#include <cmath>

#include "host/base/error.hpp"
#include "host/methods/method.hpp"
#include "host/methods/observer.hpp"

namespace gfra::core {

struct AdagradSettings {
  u64 frames;
  u64 batch;
  double step;
  Smoothing smoothing;
  double power_unit;  ///< What a step and the penalty measure power in.
  u32 exact_limit;
};

inline AdagradSettings adagrad_settings(const Scenario& scenario, const Training& training,
                                        double mean_active) {
  constexpr double kPaperFrames = 100'000;
  constexpr double kPaperStep = 0.01;
  constexpr double kPaperMaxPower = 6;
  // Of a typical device, so that its row's update is spread over several gradients.
  constexpr double kSamplesPerStep = 4;
  constexpr double kLargeStep = 1;
  const bool small = scenario.devices() <= kSmallNetwork;
  const double frames = training.train_frames.value_or(kPaperFrames);
  const double fitting_batch = std::clamp(std::round(kSamplesPerStep * scenario.devices() / mean_active), 2.0,
                                          std::clamp(frames / 50, 2.0, 1e5));
  const double batch = training.batch.value_or(small ? 1 : std::floor(fitting_batch));
  if (std::min(batch, frames) * mean_active > limits::kListedPackets) {
    refuse("batch = {}: holds more than the limit of {} packets; use a smaller one", batch,
           limits::kListedPackets);
  }

  // An exact gradient costs slots * 2^senders. One frame at a time can afford more of that than a GPU thread.
  u32 exact_limit = batch == 1 ? 12 : 8;
  while (exact_limit > 1 && (scenario.slots << exact_limit) > (batch == 1 ? 1U << 14 : 1U << 10))
    --exact_limit;

  // The paper steps in its own unit of power, in which P_max is 6. Keeping that proportion makes results
  // independent of the unit; only `--batch 1` asks for the letter.
  return {static_cast<u64>(frames),
          static_cast<u64>(batch),
          training.step.value_or(small || batch == 1 ? kPaperStep : kLargeStep),
          {scenario.sinr_threshold, training.sharpness.value_or(kPaperSharpness)},
          training.batch == 1 ? 1 : scenario.max_power / kPaperMaxPower,
          exact_limit};
}

}  // namespace gfra::core
