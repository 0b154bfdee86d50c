// What the host asks of a CPU or a GPU. Every back end returns the same integers.
#pragma once

#include <memory>
#include <span>
#include <string>

#include <functional>
#include "kernels/model/tally.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

/// One plan, loaded and ready. The plan must outlive it.
class Simulation {
 public:
  virtual ~Simulation() = default;

  /// Simulates `range`. If `per_device` is not empty, adds to it, in the kernels' device order.
  virtual Tally tally(FrameRange range, std::span<DeviceCounts> per_device) = 0;
};

/// One training problem, loaded and ready. It reads the lesson's allocation anew at each call.
class TrainingEngine {
 public:
  virtual ~TrainingEngine() = default;

  /// Adds the batch's gradient to `sums`, a row of slots + 1 for each device.
  virtual void add_gradient(const FrameBatch& batch, const GradientJob& job, std::span<i64> sums) = 0;

  /// Overwrites `scores`: see MoveJob.
  virtual void score_moves(const FrameBatch& batch, const MoveJob& job, std::span<int> scores) = 0;

  /// Called now and then within a long batch, from any thread, with the share of it that is done. It may
  /// throw to give the batch up, after which the engine must not be used again.
  std::function<void(double share_done)> on_progress = [](double /*share_done*/) {};
};

class Backend {
 public:
  virtual ~Backend() = default;

  [[nodiscard]] virtual std::string name() const = 0;      ///< "cpu" or "cuda".
  [[nodiscard]] virtual std::string hardware() const = 0;  ///< The instruction set, or the cards.
  [[nodiscard]] virtual std::unique_ptr<Simulation> prepare(const Plan& plan) const = 0;
  [[nodiscard]] virtual std::unique_ptr<TrainingEngine> prepare(const TrainingProblem& problem) const = 0;
};

}  // namespace gfra::core
