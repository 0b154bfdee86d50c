// The processors that a job may use, and the threads that keep its cards fed.
//
// Starting CUDA and checking a card takes about as long as a small job does. So under `auto` work begins
// on the CPU, and once all its pieces together have taken that long, a card is started beside it. Nothing
// waits for the card, which joins in when it has passed its check. Each further card is started once the job
// has gone on for as long as the last took to start.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "host/base/monitor.hpp"
#include "kernels/cuda/cuda_backend.hpp"

namespace gfra::core {

enum class BackendChoice : std::uint8_t { automatic, cpu, cuda };
inline const std::vector<std::string> kBackendChoices{"auto", "cpu", "cuda"};

/// A card that has passed its check, and what has been seen of it since.
struct CardInUse {
  explicit CardInUse(std::shared_ptr<const Backend> card) : backend(std::move(card)) {}

  std::shared_ptr<const Backend> backend;
  /// Its rate over that of whatever it last worked beside, which under `auto` is the CPU.
  std::atomic<double> speed = 1;
  std::atomic<bool> may_train = false;  ///< Those kernels are checked last.
  std::atomic<bool> failed = false;
  std::atomic<unsigned> holders = 0;  ///< The pieces of work that have it as their own card.

  // Guarded by the mutex of the back ends.
  unsigned feeders = 0;
  unsigned ranges_ahead = 0;        ///< See `make_room`.
  unsigned most_ranges_ahead = 30;  ///< With the usual two, as many streams as a card runs side by side.
  u64 groups_ahead = 0;
};

/// Counts as one of the card's holders for as long as it lives.
using HeldCard = std::unique_ptr<CardInUse, void (*)(CardInUse*)>;

/// Work that cards may take parts of.
class OpenWork {
 public:
  virtual ~OpenWork() = default;

  /// Does one part, or returns false if there is none for this card. It is called on the card's own threads.
  virtual bool help(CardInUse& card) = 0;
};

enum class SelfCheckPart : std::uint8_t;

/// Safe to use from any thread.
class Backends {
 public:
  /// With `cuda` it starts the cards at once, and throws if there is none.
  explicit Backends(BackendChoice choice = BackendChoice::automatic, cuda::Share share = {});
  Backends(BackendChoice choice, std::function<cuda::Survey()> find_cards);
  ~Backends();

  /// For a library's calls, so that the second finds the cards as the first left them.
  static const Backends& of_this_process(BackendChoice choice);

  [[nodiscard]] const Backend& cpu() const { return *cpu_; }
  [[nodiscard]] bool may_use_cpu() const { return choice_ != BackendChoice::cuda; }

  /// Those that are ready and have not failed.
  [[nodiscard]] std::vector<CardInUse*> cards() const;
  /// The one with the fewest holders, or null. Throws if there is none and the CPU may not be used.
  [[nodiscard]] HeldCard hold_card(bool to_train) const;
  /// How many large pieces of a job to run at once: one for each card that is worth having, and one for the
  /// host to get ready meanwhile.
  [[nodiscard]] unsigned large_pieces_at_once() const;

  /// For a few groups of runs that are to go to one card whole, while their owner does something else: the
  /// least busy card, which now has a thread to feed it with them. Null if the groups would fill much of a
  /// card by themselves, or no card that is worth having has room. They count against the card until the
  /// pointer ends.
  [[nodiscard]] std::shared_ptr<CardInUse> make_room(u64 groups) const;

  /// For a card whose memory has run out: it gets only half as many ranges ahead as it now has.
  void send_less_ahead(CardInUse& card) const;
  /// The same, but it gets no more, and this waits for those that it has.
  void stop_sending_ahead(CardInUse& card) const;

  /// Does `work`, which a card can do, and returns its seconds. They count towards starting the cards.
  double timed(const std::function<void()>& work) const;
  [[nodiscard]] double seconds_timed() const;

  /// Starts the cards if that is allowed, and waits for their checks.
  void start_cards() const;
  /// Whether a card is being started. That cannot be cut short, and both `settle` and the destructor wait for
  /// it.
  [[nodiscard]] bool is_starting_a_card() const;
  /// Waits until no thread is in CUDA for work that has ended. A library does so before it returns to its
  /// caller, who may then fork or exit.
  void settle() const;

  void offer(std::shared_ptr<OpenWork> work) const;
  void withdraw(const OpenWork& work) const;

  /// A card that was not merely full is never used again. Throws if the work has nowhere else to go.
  void give_up(CardInUse& card, const std::exception& failure, bool work_can_move) const;
  /// Passes on, as warnings, what has gone wrong with the cards.
  void tell_troubles(Monitor& monitor) const;

 private:
  struct State;

  /// Returns false if there is none left.
  bool begin_starting_next_card() const;
  void find_cards() const;
  [[nodiscard]] std::shared_ptr<Backend> take_unstarted() const;
  void start_card(const std::shared_ptr<Backend>& backend, unsigned cpu_threads) const;
  [[nodiscard]] bool passes_check(const Backend& card, SelfCheckPart part) const;
  void note_unusable(const std::string& why) const;
  [[nodiscard]] bool is_worth_having(const CardInUse& card) const;
  void add_feeders(CardInUse& card) const;
  void feed(CardInUse& card) const;

  BackendChoice choice_;
  std::function<cuda::Survey()> find_cards_;
  std::shared_ptr<Backend> cpu_;
  std::unique_ptr<State> state_;
};

/// What all long work is given.
struct Runtime {
  const Backends& backends;
  Monitor& monitor;
};

/// Calls `body` for each piece of a job. Small pieces get a thread each. Large ones spread over all the
/// threads, and so run one at a time until there are cards to keep busy.
void for_each_piece(const Backends& backends, std::size_t pieces, bool small,
                    const std::function<void(std::size_t piece)>& body);

}  // namespace gfra::core
