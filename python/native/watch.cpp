#include "python/native/watch.hpp"

#include <unistd.h>

#include <future>
#include <set>

#include "host/base/processors.hpp"

namespace gfra::python {
namespace {

/// Holds what the work has to say until the calling thread comes for it.
class Mailbox : public core::Monitor {
 public:
  void warn(const std::string& message) override {
    constexpr std::size_t kMostWarnings = 100;
    const std::scoped_lock lock(mutex_);
    if (seen_.size() < kMostWarnings && seen_.insert(message).second) warnings_.push_back(message);
  }
  void progress(std::string_view task, double share_done) override {
    const std::scoped_lock lock(mutex_);
    task_ = task;
    share_done_ = std::clamp(share_done, 0.0, 1.0);
  }
  [[nodiscard]] bool stop_requested() const override { return stop_; }

  void stop() { stop_ = true; }

  void deliver_to(nb::handle watcher) {
    std::unique_lock lock(mutex_);
    const std::vector<std::string> warnings = std::exchange(warnings_, {});
    const std::string task = task_;
    const double share_done = share_done_;
    lock.unlock();
    for (const std::string& message : warnings) watcher.attr("warn")(to_text(message));
    if (!task.empty()) watcher.attr("progress")(to_text(task), share_done);
  }

 private:
  std::mutex mutex_;
  std::set<std::string> seen_;
  std::vector<std::string> warnings_;
  std::string task_;
  double share_done_ = 0;
  std::atomic<bool> stop_ = false;
};

/// A card is checked once, and not at every call. A child of fork cannot use its parent's CUDA, so it gets
/// back ends of its own. They are never destroyed, since CUDA may be gone by the time that Python ends. The
/// GIL guards the table.
const core::Backends& backends_for(core::BackendChoice choice) {
  static auto* const made = new std::map<std::pair<pid_t, core::BackendChoice>, core::Backends>;
  return made->try_emplace({getpid(), choice}, choice).first->second;
}

}  // namespace

void watch(nb::handle watcher, const std::function<void(core::Monitor&)>& work) {
  constexpr std::chrono::milliseconds kNap(50);
  Mailbox mailbox;
  std::future<void> result = std::async(std::launch::async, [&] { work(mailbox); });
  try {
    for (bool done = false; !done;) {
      {
        const nb::gil_scoped_release released;
        done = result.wait_for(kNap) == std::future_status::ready;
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
  const core::Backends& backends = backends_for(options.backend);
  watch(watcher, [&](core::Monitor& monitor) {
    core::with_allowed_threads(options.threads, [&] { work({backends, monitor}); });
  });
}

}  // namespace gfra::python
