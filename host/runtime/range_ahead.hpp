// Groups of runs that one card takes whole, while their owner gets on with other work.
//
// A block takes a group from its start to its end, and a default evaluation has only 16 groups, where a card
// holds hundreds of blocks. The layout of runs is part of the random stream and cannot change. So a card is
// filled with the groups of several evaluations, each on a stream of its own.
#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>

#include "host/runtime/backends.hpp"

namespace gfra::core {

class RangeAhead : public OpenWork {
 public:
  /// `room` is from `Backends::make_room`.
  RangeAhead(std::shared_ptr<const Plan> plan, FrameRange range, std::shared_ptr<CardInUse> room,
             const Backends& backends);

  bool help(CardInUse& card) override;

  [[nodiscard]] FrameRange range() const { return range_; }
  [[nodiscard]] const Backend& backend() const { return *card_.backend; }

  /// Whether the card has no more to do with it, with or without a result.
  [[nodiscard]] bool has_ended() const { return ended_ || card_.failed; }
  /// Returns `has_ended`.
  bool wait(double seconds);
  [[nodiscard]] bool succeeded() const { return ended_ && tally_; }
  // Once it has succeeded.
  [[nodiscard]] const Tally& tally() const {
    return tally_.value();
  }  // NOLINT(bugprone-unchecked-optional-access)
  [[nodiscard]] double seconds() const { return seconds_; }

  /// The card stops at the end of its launch.
  void cancel() { cancelled_ = true; }

 private:
  std::shared_ptr<const Plan> plan_;
  FrameRange range_;
  CardInUse& card_;
  std::shared_ptr<CardInUse> room_;
  const Backends& backends_;
  std::atomic<bool> taken_ = false;
  std::atomic<bool> cancelled_ = false;
  std::atomic<bool> ended_ = false;
  std::mutex mutex_;
  std::condition_variable ending_;
  std::optional<Tally> tally_;
  double seconds_ = 0;
};

}  // namespace gfra::core
