// Whether this process is one of several that a launcher started together. Only the environment says, and
// a shell inside a job hands its own environment down to whatever is typed at it.
#pragma once

namespace gfra::core {

/// How many ranks were started with this one; one if it runs alone.
unsigned launched_ranks();

}  // namespace gfra::core
