// A process's side of a sweep: asking for jobs, and keeping its cores and cards busy with them.
#pragma once

#include "host/sweep/worker.hpp"

namespace gfra::core {

/// Takes jobs until there are none, as many at once as `for_each_piece` would, and as many more with
/// retransmissions as fill the cards.
void work(const WorkerContext& context, JobSource& source, bool small_points);

}  // namespace gfra::core
