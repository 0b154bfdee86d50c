// The thread pool over std::thread, whose every hand-over ThreadSanitizer can see.

#include <algorithm>
#include <atomic>
#include <future>
#include <utility>
#include <vector>

#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

thread_local unsigned allowed_threads = 2;

}  // namespace

unsigned thread_count() { return allowed_threads; }

void with_threads(unsigned threads, const std::function<void()>& work) {
  const auto restore = [before = allowed_threads](unsigned* allowed) { *allowed = before; };
  const std::unique_ptr<unsigned, decltype(restore)> restoring(&allowed_threads, restore);
  if (threads != 0) allowed_threads = threads;
  work();
}

void parallel_for(std::size_t items, const std::function<void(std::size_t, unsigned)>& body,
                  unsigned most_at_once) {
  std::atomic<std::size_t> next = 0;
  const auto drain = [&, threads = allowed_threads](unsigned worker) {
    allowed_threads = threads;
    for (std::size_t item = next++; item < items; item = next++) body(item, worker);
  };
  std::vector<std::future<void>> others;
  for (unsigned worker = 1; worker < std::min<std::size_t>({thread_count(), most_at_once, items}); ++worker)
    others.push_back(std::async(std::launch::async, drain, worker));
  drain(0);
  for (std::future<void>& other : others) other.get();
}

void parallel_slices(std::size_t items, std::size_t grain,
                     const std::function<void(std::size_t, std::size_t)>& body) {
  parallel_for((items + grain - 1) / grain, [&](std::size_t slice, unsigned /*worker*/) {
    body(slice * grain, std::min(items, (slice + 1) * grain));
  });
}

}  // namespace gfra::core
