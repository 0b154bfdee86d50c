// A training problem on whichever is the faster for it: the CPU, or one card of its own.
//
// Steps follow each other, so they cannot be shared out as frames are. But both give the same integers, so
// any step may go to either. Each is timed, and now and then the slower gets two steps again, in case that
// has changed.
#pragma once

#include "host/runtime/backends.hpp"

namespace gfra::core {

class PlacedEngine {
 public:
  using Use = std::function<void(TrainingEngine&)>;

  /// `problem` must outlive this. `set_up` is called for each engine, before its first step.
  PlacedEngine(Runtime runtime, const TrainingProblem& problem, Use set_up = {});
  ~PlacedEngine() { report_work(); }
  PlacedEngine(const PlacedEngine&) = delete;
  PlacedEngine& operator=(const PlacedEngine&) = delete;

  /// Calls `step`, which costs about as much as scoring `packets`: once more, elsewhere, if a card fails in
  /// it.
  void run(double packets, const Use& step);

  /// For a failure that came to light outside `run`.
  void give_up_card(const CardFailure& failure);

 private:
  static constexpr u64 kStepsToJudge = 2;  ///< The first also pays for the move.

  struct Side {
    std::unique_ptr<TrainingEngine> engine;
    /// Of its latest steps, the older counting less. A card may return from a step before it is done, and
    /// then make a later one wait, so one step says little.
    double seconds = 0;
    double packets = 0;

    /// Seconds a packet; zero if it has taken no step.
    [[nodiscard]] double pace() const { return packets > 0 ? seconds / packets : 0; }
  };

  void choose_side(double packets);
  void change_side();
  void report_work();
  [[nodiscard]] const Backend& backend() const {
    return on_card_ ? *card_->backend : runtime_.backends.cpu();
  }

  Runtime runtime_;
  const TrainingProblem& problem_;
  Use set_up_;
  HeldCard card_{nullptr, nullptr};
  bool wants_card_ = true;
  Side cpu_side_;
  Side card_side_;
  bool on_card_ = false;
  u64 steps_here_ = 0;
  double seconds_here_ = 0;
  double patience_ = 20;  ///< The slower is tried after this many times what a step there would take.
  double unreported_packets_ = 0;
  double unreported_seconds_ = 0;
};

}  // namespace gfra::core
