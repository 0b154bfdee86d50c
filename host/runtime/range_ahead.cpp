#include "host/runtime/range_ahead.hpp"

namespace gfra::core {

RangeAhead::RangeAhead(std::shared_ptr<const Plan> plan, FrameRange range, std::shared_ptr<CardInUse> room,
                       const Backends& backends)
    : plan_(std::move(plan)), range_(range), card_(*room), room_(std::move(room)), backends_(backends) {}

bool RangeAhead::help(CardInUse& card) {
  if (&card != &card_ || cancelled_ || taken_.exchange(true)) return false;
  const Stopwatch watch;
  try {
    const std::unique_ptr<Simulation> simulation = card.backend->prepare(*plan_);
    simulation->on_progress = [this](double /*share_done*/) {
      if (cancelled_) throw Interrupted();
    };
    tally_ = simulation->tally(range_);
  } catch (const Interrupted&) {  // NOLINT(bugprone-empty-catch): nobody waits for it any more.
  } catch (const OutOfCardMemory&) {
    backends_.send_less_ahead(card);  // Its owner does it again, and the user need not hear of that.
  } catch (const std::exception& error) {
    backends_.give_up(card, error, true);
  }
  seconds_ = watch.seconds();
  room_.reset();
  const std::scoped_lock lock(mutex_);
  ended_ = true;
  ending_.notify_all();
  return true;
}

bool RangeAhead::wait(double seconds) {
  std::unique_lock lock(mutex_);
  return ending_.wait_for(lock, std::chrono::duration<double>(seconds), [&] { return has_ended(); });
}

}  // namespace gfra::core
