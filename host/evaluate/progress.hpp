// How far an evaluation has come, and the dealing of its frames. Tallies are integers and pauses fall on
// fixed frames, so neither the ranges' sizes nor who simulates them changes a result.
#pragma once

#include <map>

#include "host/estimators/evaluation.hpp"

namespace gfra::core {

/// All that an evaluation needs to go on, in any process.
struct Progress {
  Tally tally{};  ///< Of an unbroken run of frames from the first.
  u64 look = 0;   ///< The frames at which it is next decided whether to stop.
  u64 pause = 0;  ///< Those at which the evaluator must next see the tally: the look, or the end of a batch.
  u64 last_look = 0;
  double frames_id = 0;  ///< The estimator's.
  WeightedBatches weighted = {};
  double seconds = 0;  ///< What the tally has taken.

  [[nodiscard]] u64 frames() const { return tally.total().frames; }
  [[nodiscard]] bool is_paused() const { return frames() == pause; }
};

/// The sizes that suit a plan's ranges.
struct RangeSizes {
  u64 first = 1;
  u64 unit = 1;  ///< Part of one costs as much as all of it.
};

/// Deals ranges that take about `seconds` each, and takes their tallies back in any order.
class RangeDealer {
 public:
  RangeDealer(const Progress& progress, RangeSizes sizes, double seconds)
      : dealt_(progress.frames()), frames_(sizes.first), seconds_(seconds) {}

  [[nodiscard]] bool has_frames(const Progress& progress) const { return dealt_ < progress.pause; }
  /// For a progress that has been replaced, while no range was out.
  void restart(const Progress& progress) { dealt_ = progress.frames(); }

  FrameRange deal(const Progress& progress, u64 unit) {
    GFRA_EXPECT(has_frames(progress));
    const FrameRange range{dealt_, std::min((frames_ + unit - 1) / unit * unit, progress.pause - dealt_)};
    dealt_ = range.end();
    return range;
  }

  void take(FrameRange range, Tally tally, double seconds_taken, Progress& progress) {
    GFRA_EXPECT(range.end() <= dealt_ && tally.total().frames == range.count);
    const double growth = std::min(seconds_ / std::max(seconds_taken, 1e-9), 8.0);
    const u64 fitting = static_cast<u64>(static_cast<double>(range.count) * growth) + 1;
    frames_ = growth < 1 ? fitting : std::max(frames_, fitting);
    progress.seconds += seconds_taken;
    early_.emplace(range.first, std::move(tally));
    while (auto following = early_.extract(progress.frames())) progress.tally += following.mapped();
  }

 private:
  u64 dealt_;
  u64 frames_;
  double seconds_;
  std::map<u64, Tally> early_;  ///< Ranges that came back before an earlier one, by first frame.
};

}  // namespace gfra::core
