// A plan on every processor at once. Tallies are integers, so who simulates which frames changes nothing.
//
// The caller's own processor, which is the CPU unless only cards may be used, works through a range in short
// parts. Meanwhile any card that is free takes a part in proportion to the rate that it has just shown. If a
// card fails, or is late with a part, the caller does that part itself.
#pragma once

#include "host/base/work_shares.hpp"
#include "host/runtime/range_ahead.hpp"

namespace gfra::core {

class SharedSimulation {
 public:
  using OnProgress = std::function<void(double share_done)>;

  SharedSimulation(Plan plan, Runtime runtime);
  ~SharedSimulation() { drop_range_ahead(); }
  SharedSimulation(const SharedSimulation&) = delete;
  SharedSimulation& operator=(const SharedSimulation&) = delete;

  /// See Simulation. `on_progress` is called now and then within long runs. With none, it throws Interrupted
  /// if asked to stop.
  Tally tally(FrameRange range, const OnProgress& on_progress = {});

  /// `tally` in two halves, between which the caller is free: see RangeAhead. This one returns false, and
  /// does nothing, unless there are retransmissions and a card has room.
  bool send_ahead(FrameRange range);
  /// Whether the card is done with what was sent ahead.
  [[nodiscard]] bool is_back() const { return ahead_->has_ended(); }
  /// The tally, and the seconds that it took to make. If the card has not finished, the cores race it.
  std::pair<Tally, double> collect();

  /// Whole groups of runs, enough to keep every processor busy. Zero if there are no retransmissions.
  [[nodiscard]] u64 frames_of_busy_groups() const;

  [[nodiscard]] const Plan& plan() const;
  [[nodiscard]] const WorkShares& shares() const { return shares_; }
  /// Of the processors that have worked, with their shares if there are several.
  [[nodiscard]] std::string hardware() const;

 private:
  class OpenRange;

  Tally tally_here(FrameRange range, const OnProgress& on_progress);
  void stop_if_asked() const;
  std::optional<Tally> race_the_card();
  void drop_range_ahead();
  void count_work(const Backend& backend, const Tally& tally);

  Runtime runtime_;
  std::shared_ptr<OpenRange> open_;  ///< A card that is late may hold it for longer.
  std::shared_ptr<RangeAhead> ahead_;
  HeldCard own_card_{nullptr, nullptr};
  std::unique_ptr<Simulation> own_;
  WorkShares shares_;
  std::vector<const Backend*> workers_;
};

}  // namespace gfra::core
