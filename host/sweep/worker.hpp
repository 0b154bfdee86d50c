// Does a sweep's jobs.
#pragma once

#include "host/evaluate/backends.hpp"
#include "host/sweep/folder.hpp"
#include "host/sweep/messages.hpp"

namespace gfra::core {

struct WorkerContext {
  const Sweep& sweep;
  const Folder& folder;
  LogCache& logs;
  Runtime runtime;
};

/// Takes jobs until there are none, as many at once as `for_each_piece` would. Failures are reported to the
/// source, not thrown.
void work(const WorkerContext& context, JobSource& source, bool small_points);

}  // namespace gfra::core
