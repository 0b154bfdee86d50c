// Hands out a sweep's units, and the frames of its long evaluations, to whoever is free.
// Tallies are integers and looks fall on fixed frames, so who does what changes no result.
#pragma once

#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>

#include "host/evaluate/evaluate.hpp"
#include "host/sweep/folder.hpp"
#include "host/sweep/messages.hpp"

namespace gfra::core {

/// A long evaluation is handed out in ranges of about this length.
inline constexpr double kSecondsPerRange = 0.25;

/// Safe to call from any thread.
class Scheduler : public JobSource {
 public:
  Scheduler(const Folder& folder, Budget budget, std::span<const u64> units, Monitor& monitor,
            Sampling sampling = Sampling::plain);

  Job exchange(const Report& report, unsigned worker) override;

  // The halves of `exchange`, for a caller that must not wait.
  void receive(const Report& report);
  /// Nothing if there is no job now but may be later. `last` is what the worker did before.
  std::optional<Job> next(const Job& last);

  /// Set once any worker has had a signal, or the folder cannot be written to.
  [[nodiscard]] const std::atomic<bool>& stopping() const { return stopping_; }

  struct Outcome {
    UnitResults results;
    std::map<u64, std::string> failures;  ///< By unit.
    std::string write_error;
    bool stopped = false;
  };
  /// Once all workers have left.
  [[nodiscard]] const Outcome& outcome() const { return outcome_; }

 private:
  struct OpenEvaluation {
    KnownQuantities known;
    Progress progress;
    u64 handed_out = 0;
    std::map<u64, Tally> early;  ///< Ranges that came back before an earlier one, by first frame.
    RangeSizer sizer;
    Stopwatch since_save;
    double seconds = 0;
    WorkShares shares;
    u64 busy_groups = 0;  ///< Of the worker that reported last.
    std::optional<Figures> from_full;
  };

  void record(const Report& report);
  void open(const Report& report);
  void absorb(const Report& report);
  void save(u64 unit, const Progress& progress) const;
  std::optional<Job> choose(const Job& last);
  void show_progress();

  const Folder& folder_;
  Budget budget_;
  Sampling sampling_;
  Monitor& monitor_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<u64> waiting_;
  std::size_t total_;
  std::size_t done_ = 0;
  std::size_t jobs_out_ = 0;
  std::map<u64, OpenEvaluation> open_;
  Stopwatch since_shown_;
  Outcome outcome_;
  std::atomic<bool> stopping_ = false;
};

}  // namespace gfra::core
