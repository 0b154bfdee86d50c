#include "host/runtime/shared_simulation.hpp"

#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <map>
#include <mutex>

#include "kernels/cpu/parallel.hpp"

namespace gfra::core {

/// The frames that are left of the range in hand, and the parts of it that cards have taken.
class SharedSimulation::OpenRange : public OpenWork {
 public:
  /// What a card has simulated.
  struct Part {
    const Backend* backend;
    Tally tally;
  };

  OpenRange(Plan plan, const Backends& backends) : plan_(std::move(plan)), backends_(backends) {}

  [[nodiscard]] const Plan& plan() const { return plan_; }

  void open(FrameRange range, const std::vector<CardInUse*>& cards) {
    close();
    const std::scoped_lock lock(mutex_);
    left_ = range;
    for (auto& [card, helper] : helpers_) helper.invited = false;
    for (CardInUse* card : cards) helpers_[card].invited = true;
  }

  /// The caller's next part, which is empty once all are done. At the end it waits for each card for as long
  /// as it would itself need for that card's part, and then takes the part over.
  FrameRange take_own(u64 least_frames) {
    constexpr double kSecondsPerPart = 0.01;
    std::unique_lock lock(mutex_);
    if (left_.count != 0)
      return take(
          std::max(static_cast<double>(least_frames), std::min(fair_share(1), own_rate_ * kSecondsPerPart)));
    for (auto& entry : helpers_) {
      Helper& helper = entry.second;
      if (helper.part.count == 0) continue;
      const std::chrono::duration<double> patience(
          own_rate_ > 0 ? static_cast<double>(helper.part.count) / own_rate_ : kSecondsPerPart);
      returned_.wait_for(lock, patience, [&] { return !helper.busy; });
      if (helper.part.count != 0) return std::exchange(helper.part, {});
    }
    return {};
  }

  void learn_own_rate(u64 frames, double seconds) {
    const std::scoped_lock lock(mutex_);
    own_rate_ = static_cast<double>(frames) / std::max(seconds, 1e-9);
  }

  /// Whatever a card returns after this is dropped.
  std::vector<Part> close() {
    const std::scoped_lock lock(mutex_);
    left_ = {};
    for (auto& [card, helper] : helpers_) helper.part = {};
    return std::exchange(done_, {});
  }

  bool help(CardInUse& card) override {
    std::unique_lock lock(mutex_);
    const auto found = helpers_.find(&card);
    if (found == helpers_.end()) return false;
    Helper& helper = found->second;
    if (!helper.invited || helper.given_up || helper.busy || helper.part.count != 0 ||
        frames_for(card, helper) == 0)
      return false;
    helper.busy = true;
    try {
      simulate_part(card, helper, lock);
    } catch (const Interrupted&) {
      lock.lock();
    } catch (const std::exception& error) {
      backends_.give_up(card, error, true);
      if (!lock) lock.lock();
      helper.simulation.reset();
      helper.given_up = true;
    }
    helper.busy = false;
    returned_.notify_all();
    return true;
  }

 private:
  struct Helper {
    bool invited = false;
    bool given_up = false;
    bool busy = false;
    FrameRange part;  ///< Taken, and not yet returned or taken over.
    double rate = 0;  ///< In frames a second, on its last part.
    std::unique_ptr<Simulation> simulation;
  };

  [[nodiscard]] u64 tile() const { return plan_.frames_in_piece(); }

  /// Of the frames that are left, for a processor that is `speed` times as fast as the caller's.
  [[nodiscard]] double fair_share(double speed) const {
    double all = 1;
    for (const auto& [card, helper] : helpers_)
      all += helper.invited && !helper.given_up ? card->speed.load() : 0;
    return static_cast<double>(left_.count) * speed / all;
  }

  /// A little under its share, since the caller can make up the rest in short parts. Until its rate on this
  /// plan is known, it gets no more than one launch's worth.
  [[nodiscard]] u64 frames_for(const CardInUse& card, const Helper& helper) const {
    constexpr double kCaution = 0.9;
    constexpr double kMostSeconds = 0.1;
    const double most = helper.simulation ? std::max(static_cast<double>(helper.simulation->frames_to_fill()),
                                                     helper.rate * kMostSeconds)
                                          : HUGE_VAL;
    const double fair = kCaution * fair_share(card.speed);
    return fair < static_cast<double>(tile()) ? 0 : static_cast<u64>(std::min(fair, most));
  }

  /// Up to the end of a tile, since part of one costs as much as all of it.
  FrameRange take(double frames) {
    const u64 end = (left_.first + static_cast<u64>(frames) + tile() - 1) / tile() * tile();
    const FrameRange part{left_.first, std::min(end - left_.first, left_.count)};
    left_ = {part.end(), left_.count - part.count};
    return part;
  }

  /// Holds the lock only between the card's calls.
  void simulate_part(CardInUse& card, Helper& helper, std::unique_lock<std::mutex>& lock) {
    if (!helper.simulation) {
      lock.unlock();
      std::unique_ptr<Simulation> prepared = card.backend->prepare(plan_);
      prepared->on_progress = [this, &helper](double /*share_done*/) {
        const std::scoped_lock looking(mutex_);
        if (helper.part.count == 0) throw Interrupted();  // Nobody waits for it any more.
      };
      lock.lock();
      helper.simulation = std::move(prepared);
    }
    const u64 frames = frames_for(card, helper);
    if (frames == 0) return;
    const FrameRange range = helper.part = take(static_cast<double>(frames));
    lock.unlock();
    const Stopwatch watch;
    Part part{card.backend.get(), helper.simulation->tally(range)};
    const double seconds = watch.seconds();
    lock.lock();
    helper.rate = static_cast<double>(range.count) / std::max(seconds, 1e-9);
    // A card that is nearly empty takes as long as a full one, which says nothing of its speed.
    if (own_rate_ > 0 && 2 * range.count >= helper.simulation->frames_to_fill())
      card.speed = std::sqrt(card.speed * helper.rate / own_rate_);
    if (std::exchange(helper.part, {}).count != 0) done_.push_back(std::move(part));
  }

  const Plan plan_;
  const Backends& backends_;
  std::mutex mutex_;
  std::condition_variable returned_;
  FrameRange left_;
  double own_rate_ = 0;
  std::map<const CardInUse*, Helper> helpers_;
  std::vector<Part> done_;
};

SharedSimulation::SharedSimulation(Plan plan, Runtime runtime)
    : runtime_(runtime), open_(std::make_shared<OpenRange>(std::move(plan), runtime.backends)) {}

void SharedSimulation::stop_if_asked() const {
  if (runtime_.monitor.stop_requested()) throw Interrupted();
}

u64 SharedSimulation::frames_of_busy_groups() const {
  constexpr u64 kWaves = 2;
  if (!plan().retransmits()) return 0;
  u64 groups = thread_count();
  for (const CardInUse* card : runtime_.backends.cards()) groups += kWaves * card->backend->capacity().groups;
  return plan().frames_in_piece() * groups;
}

const Plan& SharedSimulation::plan() const { return open_->plan(); }

Tally SharedSimulation::tally(FrameRange range, const OnProgress& on_progress) {
  const Backends& backends = runtime_.backends;
  if (!backends.may_use_cpu() && !own_card_) own_card_ = backends.hold_card(false);
  std::vector<CardInUse*> helpers = backends.cards();
  std::erase(helpers, own_card_.get());
  Tally total{};
  if (helpers.empty()) {
    total = tally_here(range, on_progress);
  } else {
    const auto withdraw = [&](OpenRange* open) {
      backends.withdraw(*open);
      open->close();
    };
    open_->open(range, helpers);
    backends.offer(open_);
    const std::unique_ptr<OpenRange, decltype(withdraw)> offered(open_.get(), withdraw);
    for (FrameRange part; (part = open_->take_own(own_ ? own_->frames_to_fill() : 1)).count != 0;)
      total += tally_here(part, on_progress);
    for (const OpenRange::Part& part : open_->close()) {
      total += part.tally;
      count_work(*part.backend, part.tally);
    }
  }
  GFRA_ASSERT(total.total().frames == range.count);
  backends.tell_troubles(runtime_.monitor);
  return total;
}

Tally SharedSimulation::tally_here(FrameRange range, const OnProgress& on_progress) {
  const Backends& backends = runtime_.backends;
  for (bool had_card_alone = false;;) {
    const Backend& backend = own_card_ ? *own_card_->backend : backends.cpu();
    try {
      if (!own_) own_ = backend.prepare(plan());
      own_->on_progress = on_progress ? on_progress : [this](double /*share_done*/) { stop_if_asked(); };
      Tally tally{};
      open_->learn_own_rate(range.count, backends.timed([&] { tally = own_->tally(range); }));
      count_work(backend, tally);
      return tally;
    } catch (const CardFailure& failure) {
      own_.reset();
      // The memory may only have been taken by ranges that were sent ahead.
      if (dynamic_cast<const OutOfCardMemory*>(&failure) != nullptr && !std::exchange(had_card_alone, true)) {
        backends.stop_sending_ahead(*own_card_);
        continue;
      }
      backends.give_up(*own_card_, failure, false);
      own_card_ = backends.hold_card(false);
    }
  }
}

bool SharedSimulation::send_ahead(FrameRange range) {
  if (!plan().retransmits()) return false;
  const Backends& backends = runtime_.backends;
  std::shared_ptr<CardInUse> room = backends.make_room((range.count - 1) / plan().frames_in_piece() + 1);
  if (!room) return false;
  ahead_ = std::make_shared<RangeAhead>(std::shared_ptr<const Plan>(open_, &plan()), range, std::move(room),
                                        backends);
  backends.offer(ahead_);
  return true;
}

std::pair<Tally, double> SharedSimulation::collect() {
  constexpr double kSecondsBetweenLooks = 0.05;
  const auto drop = [](SharedSimulation* self) { self->drop_range_ahead(); };
  const std::unique_ptr<SharedSimulation, decltype(drop)> collecting(this, drop);
  while (!runtime_.backends.may_use_cpu() && !ahead_->wait(kSecondsBetweenLooks)) stop_if_asked();
  const Stopwatch watch;
  if (!ahead_->has_ended()) {
    if (std::optional<Tally> own = race_the_card()) return {std::move(*own), watch.seconds()};
  }
  runtime_.backends.tell_troubles(runtime_.monitor);
  if (!ahead_->succeeded()) return {tally(ahead_->range()), watch.seconds()};
  count_work(ahead_->backend(), ahead_->tally());
  return {ahead_->tally(), ahead_->seconds()};
}

/// Nothing if the card finishes first. Racing costs no time, since the cores have nothing else to do.
std::optional<Tally> SharedSimulation::race_the_card() {
  struct Overtaken : std::exception {};
  const Backends& backends = runtime_.backends;
  const std::unique_ptr<Simulation> on_cores = backends.cpu().prepare(plan());
  on_cores->on_progress = [&](double /*share_done*/) {
    if (ahead_->succeeded()) throw Overtaken();
    stop_if_asked();
  };
  const FrameRange range = ahead_->range();
  Tally total{};
  try {
    for (FrameRange part{range.first, 0}; part.end() < range.end();) {
      on_cores->on_progress(0);
      part = {part.end(), std::min(on_cores->frames_to_fill(), range.end() - part.end())};
      backends.timed([&] { total += on_cores->tally(part); });
    }
  } catch (const Overtaken&) {
    return std::nullopt;
  }
  count_work(backends.cpu(), total);
  return total;
}

void SharedSimulation::drop_range_ahead() {
  if (!ahead_) return;
  ahead_->cancel();
  runtime_.backends.withdraw(*ahead_);
  ahead_.reset();
}

void SharedSimulation::count_work(const Backend& backend, const Tally& tally) {
  const auto packets = static_cast<double>(std::max<u64>(tally.total().active, 1));
  shares_.add(backend.processor(), packets);
  runtime_.monitor.worked(backend.processor(), packets);
  if (std::ranges::count(workers_, &backend) == 0) workers_.push_back(&backend);
}

std::string SharedSimulation::hardware() const {
  if (workers_.size() <= 1)
    return (workers_.empty() ? &runtime_.backends.cpu() : workers_.front())->hardware();
  std::string names;
  for (const Backend* backend : workers_) names += backend->hardware() + ", ";
  return names + "as " + shares_.text();
}

}  // namespace gfra::core
