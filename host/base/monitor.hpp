// How long work talks to whoever started it: warnings and progress go out, and a request to stop comes in.
#pragma once

#include <atomic>
#include <chrono>
#include <string>
#include <string_view>
#include <utility>

namespace gfra::core {

/// Thrown by work that was asked to stop and has no partial result to give.
struct Interrupted : std::exception {
  [[nodiscard]] const char* what() const noexcept override { return "interrupted"; }
};

/// The base class listens to nothing and never stops. Its methods may be called from several threads at once.
class Monitor {
 public:
  virtual ~Monitor() = default;

  virtual void warn(const std::string& /*message*/) {}
  /// For what may hold for many scenarios or points, which are its subjects. A face shows only a topic's
  /// first.
  virtual void warn_once(const std::string& /*topic*/, const std::string& /*subject*/,
                         const std::string& message) {
    warn(message);
  }
  virtual void progress(std::string_view /*task*/, double /*share_done*/) {}
  /// Some packets have been simulated or scored: see WorkShares.
  virtual void worked(unsigned /*processor*/, double /*packets*/) {}
  [[nodiscard]] virtual bool stop_requested() const { return false; }

  /// For a loop that has no partial result: shows its progress, and throws Interrupted if asked to stop.
  template <class Count>
  void progress_or_stop(std::string_view task, Count done, Count total) {
    if (stop_requested()) throw Interrupted();
    progress(task, total == 0 ? 0 : static_cast<double>(done) / static_cast<double>(total));
  }
};

/// For work that nobody watches.
inline Monitor& no_monitor() {
  static Monitor monitor;
  return monitor;
}

/// For the parts of a larger job: passes on warnings, work and stops, and keeps their progress to itself.
class PartMonitor : public Monitor {
 public:
  /// `stop`, if given, is a further reason to stop.
  explicit PartMonitor(Monitor& whole, const std::atomic<bool>* stop = nullptr)
      : whole_(whole), stop_(stop) {}

  void warn(const std::string& message) override { whole_.warn(message); }
  void warn_once(const std::string& topic, const std::string& subject, const std::string& message) override {
    whole_.warn_once(topic, subject, message);
  }
  void worked(unsigned processor, double packets) override { whole_.worked(processor, packets); }
  [[nodiscard]] bool stop_requested() const override {
    return (stop_ != nullptr && *stop_) || whole_.stop_requested();
  }

 protected:
  Monitor& whole_;

 private:
  const std::atomic<bool>* stop_;
};

/// For one of `steps` equal steps of a task: shows the step's progress as that of the whole task.
class StepMonitor : public PartMonitor {
 public:
  StepMonitor(Monitor& whole, std::string task, std::size_t step, std::size_t steps)
      : PartMonitor(whole), context_(std::move(task)), step_(step), steps_(steps) {}

  void progress(std::string_view /*task*/, double share_done) override {
    whole_.progress(context_, (static_cast<double>(step_) + share_done) / static_cast<double>(steps_));
  }

 private:
  std::string context_;
  std::size_t step_;
  std::size_t steps_;
};

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }
  void restart() { start_ = Clock::now(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

}  // namespace gfra::core
