// How long work talks to whoever started it. The base class listens to nothing and never stops.
#pragma once

#include <atomic>
#include <chrono>
#include <string>
#include <string_view>

namespace gfra::core {

/// Its methods may be called from several threads at once.
class Monitor {
 public:
  virtual ~Monitor() = default;

  virtual void warn(const std::string& /*message*/) {}
  virtual void progress(std::string_view /*task*/, double /*share_done*/) {}
  [[nodiscard]] virtual bool stop_requested() const { return false; }
};

/// For the parts of a larger job: passes on warnings and stops, and keeps their progress to itself.
class PartMonitor : public Monitor {
 public:
  /// `stop`, if given, is a further reason to stop.
  explicit PartMonitor(Monitor& whole, const std::atomic<bool>* stop = nullptr)
      : whole_(whole), stop_(stop) {}

  void warn(const std::string& message) override { whole_.warn(message); }
  [[nodiscard]] bool stop_requested() const override {
    return (stop_ != nullptr && *stop_) || whole_.stop_requested();
  }

 private:
  Monitor& whole_;
  const std::atomic<bool>* stop_;
};

/// Thrown by work that was asked to stop and has no partial result to give.
struct Interrupted : std::exception {
  [[nodiscard]] const char* what() const noexcept override { return "interrupted"; }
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
