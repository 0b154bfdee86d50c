// The thread pool. Results never depend on which worker takes which item.
#pragma once

#include <cstddef>
#include <functional>

namespace gfra::core {

/// How many threads `parallel_for` may use here.
unsigned thread_count();

/// Runs `work` with at most `threads` threads for its parallel loops; zero means all the cores allowed.
void with_threads(unsigned threads, const std::function<void()>& work);

/// Calls `body(item, worker)` for every item. No two calls at once share a worker, which is below
/// `thread_count()`, so it can index scratch memory. Loops may nest.
void parallel_for(std::size_t items, const std::function<void(std::size_t item, unsigned worker)>& body,
                  unsigned most_at_once = ~0U);

/// The same over slices of `items`, of `grain` each.
void parallel_slices(std::size_t items, std::size_t grain,
                     const std::function<void(std::size_t first, std::size_t end)>& body);

}  // namespace gfra::core
