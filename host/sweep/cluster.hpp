// A sweep over several ranks. Rank 0 runs the scheduler beside its own workers; all share one folder.
#pragma once

#include <functional>
#include <memory>

#include "host/sweep/scheduler.hpp"
#include "host/sweep/transport.hpp"

namespace gfra::core {

/// What rank 0 tells the others once it has checked the sweep and claimed the folder.
enum class StartOrder : std::uint8_t { do_not_start, one_at_a_time, concurrent };
/// With the sweep that it holds, for them to set against their own.
void announce(Transport& transport, StartOrder order, const Identity& sweep = {});
std::pair<StartOrder, Identity> await_start_order(Transport& transport);

/// Rank 0: answers the other ranks until all have left.
void serve_ranks(Transport& transport, Scheduler& scheduler, const Monitor& monitor);

/// Any other rank: calls `work` with rank 0's jobs, and with a monitor that also hears rank 0 say stop.
void work_for_root(Transport& transport, Monitor& own, const std::function<void(JobSource&, Monitor&)>& work);

}  // namespace gfra::core
