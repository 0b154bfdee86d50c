#include "kernels/cpu/parallel.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <optional>

namespace gfra::core {

namespace {

struct InsideLoop {
  static inline thread_local int depth = 0;
  InsideLoop() { ++depth; }
  ~InsideLoop() { --depth; }
};

/// A child of fork has the pool's locks but not its threads, so it must leave the pool alone.
bool pool_is_usable() {
  static std::atomic<bool> forked = false;
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] { forked = true; });
  return !forked;
}

}  // namespace

unsigned thread_count() {
  return pool_is_usable() ? static_cast<unsigned>(tbb::this_task_arena::max_concurrency()) : 1;
}

void with_threads(unsigned threads, const std::function<void()>& work) {
  if (!pool_is_usable() || threads == 0) return work();
  std::optional<tbb::global_control> beyond_the_cores;
  if (static_cast<int>(threads) > tbb::info::default_concurrency()) {
    beyond_the_cores.emplace(tbb::global_control::max_allowed_parallelism, threads);
  }
  tbb::task_arena(static_cast<int>(threads)).execute(work);
}

void parallel_for(std::size_t items, const std::function<void(std::size_t, unsigned)>& body,
                  unsigned most_at_once) {
  const auto workers =
      items <= 1
          ? 1
          : static_cast<unsigned>(std::min<std::size_t>(std::min(thread_count(), most_at_once), items));
  if (workers == 1) {
    for (std::size_t item = 0; item < items; ++item) body(item, 0);
    return;
  }
  std::atomic<std::size_t> next = 0;
  const auto drain = [&](unsigned worker) {
    const InsideLoop inside;
    try {
      for (std::size_t item = next++; item < items; item = next++) body(item, worker);
    } catch (...) {
      next = items;
      throw;
    }
  };
  const auto run = [&] {
    // Its own context: an error in a neighbouring loop must not cancel this one and leave it half done.
    tbb::task_group_context context(tbb::task_group_context::isolated);
    tbb::parallel_for(0U, workers, drain, tbb::simple_partitioner(), context);
  };
  // A thread that waits in an inner loop must not wander off into one of the outer loop's long items.
  InsideLoop::depth > 0 ? tbb::this_task_arena::isolate(run) : run();
}

void parallel_slices(std::size_t items, std::size_t grain,
                     const std::function<void(std::size_t, std::size_t)>& body) {
  parallel_for((items + grain - 1) / grain, [&](std::size_t slice, unsigned /*worker*/) {
    body(slice * grain, std::min(items, (slice + 1) * grain));
  });
}

}  // namespace gfra::core
