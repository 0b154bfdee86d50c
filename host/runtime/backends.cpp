#include "host/runtime/backends.hpp"

#include <fmt/ranges.h>

#include <unistd.h>

#include <cmath>
#include <condition_variable>
#include <cstdlib>
#include <deque>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/runtime/self_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

/// The fastest, unless GFRA_CPU names another instruction set.
std::shared_ptr<Backend> cpu_backend() {
  const std::vector<std::shared_ptr<Backend>> all = cpu::backends();
  const char* const wanted = std::getenv("GFRA_CPU");
  if (wanted == nullptr || *wanted == 0) return all.front();
  std::vector<std::string> names;
  for (const auto& backend : all) {
    if (names.emplace_back(lower_case(backend->hardware())) == lower_case(wanted)) return backend;
  }
  refuse("GFRA_CPU = {}: not on this processor; {}", shown(wanted), suggestion(wanted, names));
}

/// A first estimate of a card's speed, for work that cannot find it out as it goes.
double speed_over_cpu(const Backend& card, const Backend& cpu, unsigned cpu_threads) {
  constexpr double kSeconds = 0.005;
  const SelfCheckCase network = make_self_check_case(1000, 64, 2, 96, ChannelModel::fading);
  return frames_per_second(card, network, kSeconds) /
         (frames_per_second(cpu, network, kSeconds) * cpu_threads);
}

}  // namespace

struct Backends::State {
  static constexpr double kSecondsToStartCards = 0.2;

  std::mutex mutex;
  std::condition_variable changed;

  std::atomic<bool> starting_began = false;
  bool starting = false;
  std::atomic<double> next_start = kSecondsToStartCards;  ///< In seconds timed. Infinite if no card is left.
  std::atomic<bool> closing = false;
  std::atomic<unsigned> pieces_running = 0;
  std::atomic<double> seconds_timed = 0;

  std::deque<std::shared_ptr<Backend>> unstarted;
  std::deque<CardInUse> cards;
  std::vector<std::string> why_no_cards;
  std::set<std::string> troubles;

  std::vector<std::shared_ptr<OpenWork>> open_work;
  u64 offers = 0;
  unsigned helping = 0;
  std::thread starter;
  std::vector<std::thread> feeders;
};

Backends::Backends(BackendChoice choice, cuda::Share share)
    : Backends(choice, [share, choice]() mutable {
        share.one_process_to_a_card = choice == BackendChoice::automatic;
        return cuda::survey(share);
      }) {
  if (choice != BackendChoice::cuda) return;
  start_cards();
  if (cards().empty()) {
    throw std::runtime_error(
        fmt::format("--backend cuda: no usable GPU: {}. Use --backend cpu or auto, or see `gfra doctor`",
                    fmt::join(state_->why_no_cards, "; ")));
  }
}

Backends::Backends(BackendChoice choice, std::function<cuda::Survey()> find_cards)
    : choice_(choice),
      find_cards_(std::move(find_cards)),
      cpu_(cpu_backend()),
      state_(std::make_unique<State>()) {}

Backends::~Backends() {
  {
    const std::scoped_lock lock(state_->mutex);
    state_->closing = true;
  }
  state_->changed.notify_all();
  if (state_->starter.joinable()) state_->starter.join();
  for (std::thread& feeder : state_->feeders) feeder.join();
}

/// A child of fork cannot use its parent's CUDA, so it gets back ends of its own. They are never destroyed,
/// since CUDA may be gone by the time that the process ends.
const Backends& Backends::of_this_process(BackendChoice choice) {
  static std::mutex mutex;
  static auto* const made = new std::map<std::pair<pid_t, BackendChoice>, Backends>;
  const std::scoped_lock lock(mutex);
  return made->try_emplace({getpid(), choice}, choice).first->second;
}

std::vector<CardInUse*> Backends::cards() const {
  std::vector<CardInUse*> ready;
  if (!state_->starting_began) return ready;
  const std::scoped_lock lock(state_->mutex);
  for (CardInUse& card : state_->cards) {
    if (!card.failed) ready.push_back(&card);
  }
  return ready;
}

HeldCard Backends::hold_card(bool to_train) const {
  HeldCard held(nullptr, [](CardInUse* card) { --card->holders; });
  std::vector<CardInUse*> ready = cards();
  std::erase_if(ready, [&](const CardInUse* card) { return to_train && !card->may_train; });
  if (ready.empty() && !may_use_cpu())
    throw std::runtime_error(
        "--backend cuda: every GPU has failed. Run `gfra doctor`, or use --backend auto");
  if (ready.empty()) return held;
  const std::scoped_lock lock(state_->mutex);
  held.reset(std::ranges::min(ready, {}, [&](const CardInUse* card) {
    return may_use_cpu() ? (card->holders + 1) / card->speed : 1.0 * card->holders;
  }));
  ++held->holders;
  return held;
}

bool Backends::is_worth_having(const CardInUse& card) const {
  constexpr double kLeastUsefulSpeed = 0.25;
  return !may_use_cpu() || card.speed >= kLeastUsefulSpeed;
}

/// A loop keeps the width that it began with. So once one card has proved its worth, those count too that are
/// still to start.
unsigned Backends::large_pieces_at_once() const {
  const auto useful = static_cast<unsigned>(
      std::ranges::count_if(cards(), [&](const CardInUse* card) { return is_worth_having(*card); }));
  if (useful == 0) return 1;
  const std::scoped_lock lock(state_->mutex);
  return 1 + useful + static_cast<unsigned>(state_->unstarted.size());
}

std::shared_ptr<CardInUse> Backends::make_room(u64 groups) const {
  std::vector<CardInUse*> ready = cards();
  const std::scoped_lock lock(state_->mutex);
  std::erase_if(ready, [&](const CardInUse* card) {
    const u64 room = card->backend->capacity().groups;
    return !is_worth_having(*card) || 2 * groups > room || card->groups_ahead >= room ||
           card->ranges_ahead >= card->most_ranges_ahead;
  });
  if (ready.empty()) return nullptr;
  CardInUse* const chosen = std::ranges::min(ready, {}, &CardInUse::groups_ahead);
  ++chosen->ranges_ahead;
  chosen->groups_ahead += groups;
  add_feeders(*chosen);
  return {chosen, [this, groups](CardInUse* card) {
            const std::scoped_lock leaving(state_->mutex);
            --card->ranges_ahead;
            card->groups_ahead -= groups;
            state_->changed.notify_all();
          }};
}

void Backends::send_less_ahead(CardInUse& card) const {
  const std::scoped_lock lock(state_->mutex);
  card.most_ranges_ahead = std::min(card.most_ranges_ahead, card.ranges_ahead / 2);
}

void Backends::stop_sending_ahead(CardInUse& card) const {
  std::unique_lock lock(state_->mutex);
  card.most_ranges_ahead = 0;
  state_->changed.wait(lock, [&] { return card.ranges_ahead == 0 || card.failed; });
}

double Backends::timed(const std::function<void()>& work) const {
  const Stopwatch watch;
  const auto leave = [](State* state) { --state->pieces_running; };
  ++state_->pieces_running;
  const std::unique_ptr<State, decltype(leave)> inside(state_.get(), leave);
  work();
  // Pieces that run at once share the same seconds.
  state_->seconds_timed += watch.seconds() / state_->pieces_running;
  if (state_->seconds_timed > state_->next_start) begin_starting_next_card();
  return watch.seconds();
}

double Backends::seconds_timed() const { return state_->seconds_timed; }

bool Backends::begin_starting_next_card() const {
  const std::scoped_lock lock(state_->mutex);
  if (state_->starting) return true;
  const bool first = choice_ != BackendChoice::cpu && !state_->starting_began.exchange(true);
  state_->next_start = HUGE_VAL;
  if (!first && state_->unstarted.empty()) return false;
  if (state_->starter.joinable()) state_->starter.join();
  state_->starting = true;
  state_->starter = std::thread([this, first, began = seconds_timed(), cpu_threads = thread_count()] {
    const Stopwatch watch;
    try {
      if (first) find_cards();
      // Only this thread changes the list.
      if (!state_->unstarted.empty() && !state_->closing)
        with_threads(1, [&] { start_card(take_unstarted(), cpu_threads); });
    } catch (const std::exception& error) {
      note_unusable(std::string("the GPUs could not be started: ") + error.what());
    }
    const std::scoped_lock ending(state_->mutex);
    state_->starting = false;
    if (!state_->unstarted.empty()) state_->next_start = began + watch.seconds();
    state_->changed.notify_all();
  });
  return true;
}

void Backends::find_cards() const {
  const cuda::Survey found = find_cards_();
  const std::scoped_lock lock(state_->mutex);
  state_->why_no_cards = found.problems;
  if (found.passed_over) state_->troubles.insert(found.problems.begin(), found.problems.end());
  state_->unstarted.assign(found.cards.begin(), found.cards.end());
}

std::shared_ptr<Backend> Backends::take_unstarted() const {
  const std::scoped_lock lock(state_->mutex);
  std::shared_ptr<Backend> next = std::move(state_->unstarted.front());
  state_->unstarted.pop_front();
  return next;
}

/// The card takes frames while its training kernels are still being checked.
void Backends::start_card(const std::shared_ptr<Backend>& backend, unsigned cpu_threads) const {
  if (!passes_check(*backend, SelfCheckPart::simulation)) return;
  const double speed = may_use_cpu() ? speed_over_cpu(*backend, *cpu_, cpu_threads) : 1;
  std::unique_lock lock(state_->mutex);
  CardInUse& card = state_->cards.emplace_back(backend);
  card.speed = speed;
  add_feeders(card);
  lock.unlock();
  (passes_check(*backend, SelfCheckPart::training) ? card.may_train : card.failed) = true;
}

bool Backends::passes_check(const Backend& card, SelfCheckPart part) const {
  try {
    card.open();
    const std::string fault = first_disagreement(card, part, &state_->closing);
    if (fault.empty()) return !state_->closing;
    note_unusable(fmt::format(
        "{} disagrees with the scalar path on {}. It is not used; please report the output of `gfra doctor`",
        card.hardware(), fault));
  } catch (const CardFailure& failure) {
    note_unusable(
        fmt::format("GPU {}, {}, is not used: {}", card.processor() - 1, card.hardware(), failure.what()));
  }
  return false;
}

void Backends::note_unusable(const std::string& why) const {
  const std::scoped_lock lock(state_->mutex);
  state_->why_no_cards.push_back(why);
  state_->troubles.insert(why);
}

void Backends::start_cards() const {
  while (begin_starting_next_card()) settle();
}

bool Backends::is_starting_a_card() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->starting;
}

void Backends::settle() const {
  std::unique_lock lock(state_->mutex);
  state_->changed.wait(
      lock, [&] { return !state_->starting && (state_->helping == 0 || !state_->open_work.empty()); });
}

/// The caller holds the mutex.
void Backends::add_feeders(CardInUse& card) const {
  constexpr unsigned kUsualFeeders =
      2;  // One's launch runs while the other uploads, or waits for its results.
  for (; card.feeders < kUsualFeeders + card.ranges_ahead; ++card.feeders)
    state_->feeders.emplace_back([this, &card] { feed(card); });
}

/// A card that adds next to nothing rests most of the time, since even waiting for it takes a core a little.
void Backends::feed(CardInUse& card) const {
  constexpr double kUselessSpeed = 0.02;
  constexpr int kRestPerWork = 10;
  std::unique_lock lock(state_->mutex);
  for (u64 offers_seen = 0; !card.failed;) {
    state_->changed.wait(lock, [&] { return state_->closing || state_->offers != offers_seen; });
    if (state_->closing) return;
    const u64 offers = state_->offers;
    std::vector<std::shared_ptr<OpenWork>> open_work = state_->open_work;
    ++state_->helping;
    lock.unlock();
    const Stopwatch watch;
    const bool helped = std::ranges::any_of(open_work, [&](const auto& work) { return work->help(card); });
    open_work.clear();
    lock.lock();
    --state_->helping;
    state_->changed.notify_all();
    if (!helped) offers_seen = offers;
    if (helped && card.speed < kUselessSpeed)
      state_->changed.wait_for(lock, std::chrono::duration<double>(kRestPerWork * watch.seconds()),
                               [&] { return state_->closing.load(); });
  }
}

void Backends::offer(std::shared_ptr<OpenWork> work) const {
  const std::scoped_lock lock(state_->mutex);
  state_->open_work.push_back(std::move(work));
  ++state_->offers;
  state_->changed.notify_all();
}

/// The caller still owns the work, so nothing is destroyed under the mutex.
void Backends::withdraw(const OpenWork& work) const {
  const std::scoped_lock lock(state_->mutex);
  std::erase_if(state_->open_work, [&](const auto& open) { return open.get() == &work; });
}

void Backends::give_up(CardInUse& card, const std::exception& failure, bool work_can_move) const {
  const bool full = dynamic_cast<const OutOfCardMemory*>(&failure) != nullptr;
  if (!full) {
    const std::scoped_lock failing(state_->mutex);
    card.failed = true;
    state_->changed.notify_all();
  }
  const std::string what = fmt::format("{}: {}", card.backend->hardware(), failure.what());
  const bool has_nowhere_else = !may_use_cpu() && cards().empty();
  if (!work_can_move && !may_use_cpu() && (full || has_nowhere_else))
    throw std::runtime_error(
        what + (full ? "; free some, or use --backend auto" : ". Run `gfra doctor`, or use --backend auto"));
  const std::scoped_lock lock(state_->mutex);
  state_->troubles.insert(has_nowhere_else ? what
                                           : what + ", so its work goes on elsewhere, with the same results");
}

void Backends::tell_troubles(Monitor& monitor) const {
  if (!state_->starting_began) return;
  std::unique_lock lock(state_->mutex);
  const std::set<std::string> troubles = state_->troubles;
  lock.unlock();
  for (const std::string& trouble : troubles) monitor.warn(trouble);
}

void for_each_piece(const Backends& backends, std::size_t pieces, bool small,
                    const std::function<void(std::size_t)>& body) {
  std::size_t first = 0;
  while (!small && first < pieces && backends.large_pieces_at_once() == 1) body(first++);
  parallel_for(
      pieces - first, [&](std::size_t piece, unsigned /*worker*/) { body(first + piece); },
      small ? thread_count() : backends.large_pieces_at_once());
}

}  // namespace gfra::core
