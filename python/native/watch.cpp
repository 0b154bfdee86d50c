#include "python/native/watch.hpp"

#include <condition_variable>
#include <future>
#include <thread>

#include "host/base/warning_filter.hpp"

namespace gfra::python {
namespace {

/// Holds what the work has to say until the calling thread comes for it.
class Mailbox : public core::Monitor {
 public:
  void warn(const std::string& message) override {
    constexpr std::size_t kMostWarnings = 100;
    const std::scoped_lock lock(mutex_);
    if (given_ < kMostWarnings && filter_.is_new(message)) {
      ++given_;
      warnings_.push_back(message);
    }
  }
  void warn_once(const std::string& topic, const std::string& subject, const std::string& message) override {
    if (filter_.is_new(topic, subject)) warn(message);
  }
  void progress(std::string_view task, double share_done) override {
    const std::scoped_lock lock(mutex_);
    task_ = task;
    share_done_ = std::clamp(share_done, 0.0, 1.0);
  }
  void worked(unsigned processor, double packets) override {
    const std::scoped_lock lock(mutex_);
    shares_.add(processor, packets);
  }
  [[nodiscard]] bool stop_requested() const override { return stop_; }

  void stop() { stop_ = true; }

  void deliver_to(nb::handle watcher) {
    std::unique_lock lock(mutex_);
    const std::vector<std::string> warnings = std::exchange(warnings_, {});
    const std::string task = task_;
    const double share_done = share_done_;
    const std::string shares = shares_.on_cards() > 0 ? shares_.text() : "";
    lock.unlock();
    for (const std::string& message : warnings) watcher.attr("warn")(to_text(message));
    if (!task.empty()) watcher.attr("progress")(to_text(task), share_done, to_text(shares));
  }

 private:
  std::mutex mutex_;
  core::WarningFilter filter_;
  std::size_t given_ = 0;
  std::vector<std::string> warnings_;
  std::string task_;
  double share_done_ = 0;
  core::WorkShares shares_;
  std::atomic<bool> stop_ = false;
};

/// Python ends a daemon thread that asks for the GIL during its exit by unwinding its stack, which aborts the
/// process; and the work would meanwhile run on among destructors. So before that, such threads stop their
/// work and go to sleep for good.
class Calls {
 public:
  void enter() {
    const std::scoped_lock lock(mutex_);
    ++running_;
  }
  void leave() {
    const std::scoped_lock lock(mutex_);
    --running_;
    changed_.notify_all();
  }

  [[nodiscard]] bool must_sleep() {
    const std::scoped_lock lock(mutex_);
    return exiting_thread_ && exiting_thread_ != std::this_thread::get_id();
  }
  [[noreturn]] void sleep_for_good() {
    leave();
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }

  void end_all() {
    const nb::gil_scoped_release released;
    std::unique_lock lock(mutex_);
    exiting_thread_ = std::this_thread::get_id();
    // A child of a fork has its parent's count, and none of its threads.
    changed_.wait_for(lock, std::chrono::seconds(10), [&] { return running_ == 0; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  int running_ = 0;
  std::optional<std::thread::id> exiting_thread_;
};

Calls& calls() {
  static Calls& all = *new Calls;  // It outlives the exit.
  return all;
}

}  // namespace

void end_watched_work() { calls().end_all(); }

void watch(nb::handle watcher, const std::function<void(core::Monitor&)>& work) {
  constexpr std::chrono::milliseconds kNap(50);
  Mailbox mailbox;
  calls().enter();
  const std::unique_ptr<Calls, void (*)(Calls*)> call(&calls(), [](Calls* all) { all->leave(); });
  if (calls().must_sleep()) {
    const nb::gil_scoped_release released;
    calls().sleep_for_good();
  }
  std::future<void> result = std::async(std::launch::async, [&] { work(mailbox); });
  try {
    for (bool done = false; !done;) {
      {
        const nb::gil_scoped_release released;
        done = result.wait_for(kNap) == std::future_status::ready;
        if (calls().must_sleep()) {
          mailbox.stop();
          result.wait();
          calls().sleep_for_good();
        }
      }
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      mailbox.deliver_to(watcher);
    }
  } catch (const std::exception&) {
    mailbox.stop();
    const nb::gil_scoped_release released;
    result.wait();
    throw;
  }
  result.get();
}

void watch(nb::handle watcher, const core::JobOptions& options,
           const std::function<void(core::Runtime)>& work) {
  watch(watcher, [&](core::Monitor& monitor) { core::run_in_library(options, monitor, work); });
}

}  // namespace gfra::python
