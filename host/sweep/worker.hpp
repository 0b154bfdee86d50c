// Does a sweep's jobs.
#pragma once

#include "host/evaluate/backends.hpp"
#include "host/sweep/folder.hpp"
#include "host/sweep/messages.hpp"

namespace gfra::core {

struct Workplace {
  const Sweep& sweep;
  const Folder& folder;
  LogCache& logs;
  Runtime runtime;
};

/// Takes jobs on `lanes` lanes until there are none. Failures are reported to the source, not thrown.
void work(const Workplace& place, JobSource& source, unsigned lanes);

}  // namespace gfra::core
