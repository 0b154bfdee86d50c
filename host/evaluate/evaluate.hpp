// Scores an allocation. The caller owns the loop, so that a command, `solve` and a sweep's ranks all run the
// same one, and so does a restart:
//
//     for (Progress progress = evaluator.start(); !progress.is_paused(); evaluator.review(progress))
//       ...bring the tally up to the pause, here or elsewhere...
//     evaluator.result(progress)
#pragma once

#include "host/estimators/runs/run_design.hpp"
#include "host/evaluate/progress.hpp"
#include "host/objectives/objective.hpp"
#include "host/runtime/shared_simulation.hpp"

namespace gfra::core {

enum class Enumerate : std::uint8_t { never, if_cheaper, always };

struct Scoring {
  Seed seed;
  Budget budget;
  bool per_device = false;
  Sampling sampling = Sampling::plain;
  bool with_objective = false;  ///< Also work out the scenario's objective, if it has one of its own.
  Enumerate enumerate = Enumerate::never;
  /// With retransmissions: the runs to make, in place of those that a warm-up trial would choose. The start
  /// from full buffers is then not tried.
  std::optional<RunDesign> runs = {};
  bool with_device_shares = false;       ///< Even where the objective does not need them.
  std::optional<double> sharpness = {};  ///< If set, Algorithm 1's smoothed objective is scored.
  std::string subject = {};              ///< What warnings are about, if not just the scenario.
  bool is_result = false;  ///< For a user. A figure that no packet speaks for then has NaN as its mean.
  bool has_default_budget = false;  ///< Steered frames then take their own.

  /// For a result that the user will see: with the objective, and with a default budget that suits it.
  static Scoring of_result(const Scenario& scenario, u64 seed, const Budget& budget, Sampling sampling,
                           bool per_device = false);

  [[nodiscard]] Scoring enumerating(Enumerate when) const {
    Scoring scoring = *this;
    scoring.enumerate = when;
    return scoring;
  }
  [[nodiscard]] bool counts_devices(const Scenario& scenario) const {
    return per_device || with_device_shares ||
           (with_objective && objective_of(scenario).traits.tells_devices_apart);
  }
};

/// The scenario and the allocation must outlive it. Its methods throw Interrupted if asked to stop.
class Evaluator {
 public:
  /// Chooses the estimator, which may enumerate, tune a proposal or run a warm-up trial.
  Evaluator(const Scenario& scenario, const Allocation& allocation, Scoring scoring, Runtime runtime);

  /// From `saved`, if that is of the same frames and budget. It is paused only if no frames are needed.
  [[nodiscard]] Progress start(const Progress& saved = {}) const;
  /// At a pause: sets the next, unless there is enough.
  void review(Progress& progress) const;
  /// Brings the tally up to the pause on this machine. `show` is told the frames that are done.
  void simulate(Progress& progress, const std::function<void(double frames)>& show);
  /// The whole loop, on this machine. If asked to stop, it returns what it has.
  Evaluation run(Progress progress);

  Evaluation result(const Progress& progress, bool interrupted = false);
  /// Sets the figures of so many frames against those of any second start: see Estimator.
  void judge(Figures& figures, u64 frames);

  [[nodiscard]] const Estimator& estimator() const { return *blank_.estimator; }
  [[nodiscard]] bool is_exact() const { return blank_.exact(); }
  /// Sharing its frames among ranks would take longer than they do.
  [[nodiscard]] bool is_quick() const;
  /// Null if the frames are not the back ends'.
  [[nodiscard]] SharedSimulation* simulation() { return simulation_.get(); }
  [[nodiscard]] RangeSizes range_sizes() const;

 private:
  void plan_pause(Progress& progress) const;
  void add_devices(Evaluation& result) const;

  const Scenario& scenario_;
  const Allocation& allocation_;
  Scoring scoring_;
  Runtime runtime_;
  Evaluation blank_;  ///< What is known with no frames.
  std::unique_ptr<SharedSimulation> simulation_;
  std::function<Tally(FrameRange)> on_host_;
  std::span<const double> batch_weights_;
  std::optional<RangeDealer> dealer_;
  std::optional<Figures> second_start_;
};

Evaluation evaluate(const Scenario& scenario, const Allocation& allocation, const Scoring& scoring,
                    Runtime runtime);

}  // namespace gfra::core
