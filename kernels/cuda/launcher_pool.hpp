// The launchers of one card that are not in use. Safe to use from any thread, whichever card that has chosen.
#pragma once

#include <mutex>
#include <vector>

#include "kernels/cuda/launcher.hpp"

namespace gfra::core::cuda {

class LauncherPool : public std::enable_shared_from_this<LauncherPool> {
 public:
  explicit LauncherPool(Card card) : card_(std::move(card)) {}

  /// The caller must hold the card's guard. The launcher comes back when its last owner ends, and keeps the
  /// pool alive until then.
  LentLauncher lend() {
    std::unique_lock lock(mutex_);
    IdleLauncher launcher;
    if (!idle_.empty()) {
      launcher = std::move(idle_.back());
      idle_.pop_back();
    }
    lock.unlock();
    if (!launcher) launcher.reset(new Launcher(card_));
    launcher->memory().on_shortage = [this] { free_idle_memory(); };
    return {launcher.release(),
            [pool = shared_from_this()](Launcher* returned) { pool->take_back(IdleLauncher(returned)); }};
  }

 private:
  /// Calls `action` once the launcher's work has ended. A card that has failed takes no more calls, and its
  /// memory goes with the process.
  static void when_finished(Launcher& launcher, const auto& action) {
    try {
      const CardGuard guard = launcher.select();
      launcher.wait();
      action();
    } catch (const CardFailure&) {  // NOLINT(bugprone-empty-catch): the card's next user is told.
    }
  }

  struct Destroy {
    void operator()(Launcher* launcher) const {
      when_finished(*launcher, [launcher] { delete launcher; });
    }
  };
  using IdleLauncher = std::unique_ptr<Launcher, Destroy>;

  void free_idle_memory() {
    const std::scoped_lock lock(mutex_);
    for (const IdleLauncher& launcher : idle_) launcher->memory().shrink_to(0);
  }

  void take_back(IdleLauncher launcher) {
    constexpr std::size_t kMostBytesKept = 512 << 20;
    std::size_t room = kMostBytesKept;
    std::unique_lock lock(mutex_);
    for (const IdleLauncher& other : idle_) room -= std::min(room, other->memory().idle_bytes());
    lock.unlock();
    when_finished(*launcher, [&] { launcher->memory().shrink_to(room); });
    lock.lock();
    idle_.push_back(std::move(launcher));
  }

  Card card_;
  std::mutex mutex_;
  std::vector<IdleLauncher> idle_;
};

}  // namespace gfra::core::cuda
