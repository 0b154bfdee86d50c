#include "host/runtime/placed_engine.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gfra::core {

PlacedEngine::PlacedEngine(Runtime runtime, const TrainingProblem& problem, Use set_up)
    : runtime_(runtime), problem_(problem), set_up_(std::move(set_up)) {}

void PlacedEngine::run(double packets, const Use& step) {
  constexpr double kSecondsBetweenReports = 0.01;
  constexpr double kSecondsRemembered = 0.25;
  packets = std::max(packets, 1.0);
  for (;;) {
    choose_side(packets);
    Side& side = on_card_ ? card_side_ : cpu_side_;
    try {
      if (!side.engine) {
        side.engine = backend().prepare(problem_);
        if (set_up_) set_up_(*side.engine);
      }
      const double seconds = runtime_.backends.timed([&] { step(*side.engine); });
      const double kept = steps_here_ < kStepsToJudge ? 0 : std::exp(-seconds / kSecondsRemembered);
      side.seconds = kept * side.seconds + std::max(seconds, 1e-9);
      side.packets = kept * side.packets + packets;
      ++steps_here_;
      seconds_here_ += seconds;
      unreported_packets_ += packets;
      unreported_seconds_ += seconds;
      if (unreported_seconds_ > kSecondsBetweenReports) report_work();
      return;
    } catch (const CardFailure& failure) {
      give_up_card(failure);
    }
  }
}

void PlacedEngine::give_up_card(const CardFailure& failure) {
  if (on_card_) change_side();
  card_side_ = {};
  runtime_.backends.give_up(*card_, failure, false);
  runtime_.backends.tell_troubles(runtime_.monitor);
  wants_card_ = card_->failed;  // One that is only full would be chosen again.
  card_.reset();
}

void PlacedEngine::choose_side(double packets) {
  constexpr double kClearlyFaster = 0.8;
  const Backends& backends = runtime_.backends;
  if (!card_ && wants_card_) card_ = backends.hold_card(true);
  if (!card_) return;
  if (!backends.may_use_cpu()) {
    if (!on_card_) change_side();
    return;
  }
  // The very first step is the CPU's, and with the card's speed so far it gives a guess at the card's.
  const bool card_untried = card_side_.pace() == 0;
  if (steps_here_ < (card_untried ? 1 : kStepsToJudge)) return;
  const double here = (on_card_ ? card_side_ : cpu_side_).pace();
  const double there = card_untried ? here / card_->speed : (on_card_ ? cpu_side_ : card_side_).pace();
  if (there < kClearlyFaster * here) return change_side();
  if (seconds_here_ < patience_ * there * packets) return;
  patience_ *= 2;
  change_side();
}

void PlacedEngine::change_side() {
  report_work();
  on_card_ = !on_card_;
  steps_here_ = 0;
  seconds_here_ = 0;
}

void PlacedEngine::report_work() {
  if (unreported_packets_ > 0)
    runtime_.monitor.worked(backend().processor(), std::exchange(unreported_packets_, 0));
  unreported_seconds_ = 0;
}

}  // namespace gfra::core
