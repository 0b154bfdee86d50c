// Hands out a sweep's units, and the frames of its long evaluations, to whoever is free.
// It only deals ranges and adds up their tallies. What those mean, and when there are enough, is for a worker
// to say at each pause.
#pragma once

#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>

#include "host/sweep/messages.hpp"

namespace gfra::core {

/// A long evaluation is handed out in ranges of about this length.
inline constexpr double kSecondsPerRange = 0.25;

/// Safe to call from any thread.
class Scheduler : public JobSource {
 public:
  Scheduler(const Folder& folder, std::span<const u64> units, Monitor& monitor);

  Job exchange(Report report) override;

  // The halves of `exchange`, for a caller that must not wait.
  void receive(Report report);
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
  struct OpenUnit {
    UnitProgress progress;
    RangeDealer dealer;
    u64 range_unit = 1;  ///< Of the worker that reported last.
    bool in_review = false;
    Stopwatch since_save = {};
    double seconds = 0;
    WorkShares shares = {};
  };

  void record(Report& report);
  void take_up(Report& report);
  void save(u64 unit, const UnitProgress& progress) const;
  std::optional<Job> choose(const Job& last);
  void show_progress();

  const Folder& folder_;
  Monitor& monitor_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<u64> waiting_;
  std::size_t total_;
  std::size_t done_ = 0;
  std::size_t jobs_out_ = 0;
  std::map<u64, OpenUnit> open_;
  Stopwatch since_shown_;
  Outcome outcome_;
  std::atomic<bool> stopping_ = false;
};

}  // namespace gfra::core
