// The terminal's side of long work: warnings, a progress bar and signals.
#pragma once

#include <mutex>
#include <string>

#include "host/base/monitor.hpp"
#include "host/base/warning_filter.hpp"
#include "host/base/work_shares.hpp"

namespace gfra::core {

/// From here on SIGINT and SIGTERM end the process at once, with status 128 + n.
void catch_signals();

/// From here on they ask the work to stop instead. For when the input is read and there is something to lose.
void wind_up_on_signals();

/// The signal that asked for a stop, or zero.
int caught_signal();

/// Writes to standard error only.
class Console : public Monitor {
 public:
  ~Console() override { clear(); }

  /// Each message is shown once.
  void warn(const std::string& message) override;
  void warn_once(const std::string& topic, const std::string& subject, const std::string& message) override {
    if (filter_.is_new(topic, subject)) warn(message);
  }
  void note(const std::string& message);
  /// A bar on a terminal; in a job's log, a line after a few seconds and then every half minute.
  void progress(std::string_view task, double share_done) override;
  void worked(unsigned processor, double packets) override;
  [[nodiscard]] bool stop_requested() const override;

  /// Says what else the warnings held for, and where the work went if a card did any.
  void sum_up();

  /// Wipes the bar, to make way for other output.
  void clear();

 private:
  void wipe();

  std::mutex mutex_;
  WarningFilter filter_;
  std::size_t warnings_ = 0;
  WorkShares shares_;
  std::string context_;
  double first_share_ = 0;
  double last_share_ = 0;
  Stopwatch since_task_;
  Stopwatch since_shown_;
  bool bar_showing_ = false;
  bool shown_once_ = false;
};

}  // namespace gfra::core
