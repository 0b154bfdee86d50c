// What the host asks of a CPU or a GPU. Every back end returns the same integers.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>

#include "kernels/model/tally.hpp"
#include "kernels/plan.hpp"

namespace gfra::core {

/// The work can be done again elsewhere: a call that throws this has added nothing to its results.
struct CardFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The card is still good for smaller work.
struct OutOfCardMemory : CardFailure {
  using CardFailure::CardFailure;
};

/// One plan, loaded and ready. The plan must outlive it.
class Simulation {
 public:
  virtual ~Simulation() = default;

  /// With retransmissions a range starts where a group of runs does, and only the last may end within one.
  virtual Tally tally(FrameRange range) = 0;

  /// A shorter range would leave part of the hardware idle, and take no less time.
  [[nodiscard]] virtual u64 frames_to_fill() const = 0;

  /// Called now and then within long runs, from any thread, with the share of the range that is done. It may
  /// throw to give the range up, which then adds nothing.
  std::function<void(double share_done)> on_progress = [](double /*share_done*/) {};
};

/// One training problem, loaded and ready. It reads the problem's allocation anew at each call.
class TrainingEngine {
 public:
  virtual ~TrainingEngine() = default;

  /// Adds the batch's gradient to `sums`, a row of slots + 1 for each device.
  virtual void add_gradient(const FrameBatch& batch, const GradientJob& job, std::span<i64> sums) = 0;

  /// Overwrites `scores`: see MoveJob.
  virtual void score_moves(const FrameBatch& batch, const MoveJob& job, std::span<int> scores) = 0;

  /// Overwrites `scores`, by row of the job's tables, with the packets recovered in all that row's trials.
  virtual void score_trials(const FrameBatch& batch, const TrialJob& job, std::span<u64> scores) = 0;

  /// Says that batches will be taken from these frames again and again. They must outlive the engine.
  virtual void keep_frames(const FrameList& /*frames*/) {}

  /// An engine with memory of its own can keep Algorithm 1's state there, and take whole steps. It returns
  /// true if it does. The host's state, and the problem's allocation, are then stale until `fetch_adagrad`.
  virtual bool keep_adagrad(const AdagradView& /*state*/) { return false; }
  /// It may return before the step is done. If it throws anything but a CardFailure, the state is as it was.
  virtual void step_adagrad(const FrameBatch& /*batch*/, const GradientJob& /*job*/) {}
  virtual void fetch_adagrad() {}

  /// Called now and then within a long batch, from any thread, with the share of it that is done. It may
  /// throw to give the batch up, after which the engine must not be used again.
  std::function<void(double share_done)> on_progress = [](double /*share_done*/) {};
};

/// What a card works on at once.
struct Capacity {
  u32 threads = 1;
  u32 groups = 1;  ///< Of runs, a block to each.
};

class Backend {
 public:
  virtual ~Backend() = default;

  [[nodiscard]] virtual std::string name() const = 0;      ///< "cpu" or "cuda".
  [[nodiscard]] virtual std::string hardware() const = 0;  ///< The instruction set, or the card.
  [[nodiscard]] virtual unsigned processor() const = 0;    ///< Zero for the CPU, or a card's number plus one.
  [[nodiscard]] virtual Capacity capacity() const { return {}; }
  /// Throws a CardFailure if the card is busy, full, or cannot run this build. The first `prepare` does it
  /// too.
  virtual void open() const {}
  [[nodiscard]] virtual std::unique_ptr<Simulation> prepare(const Plan& plan) const = 0;
  [[nodiscard]] virtual std::unique_ptr<TrainingEngine> prepare(const TrainingProblem& problem) const = 0;
};

}  // namespace gfra::core
