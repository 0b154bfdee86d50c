// Whether this process is one of several that a launcher started together. Only the environment says, and
// a shell inside a job hands its own environment down to whatever is typed at it.
#pragma once

#include <optional>

#include "host/sweep/transport.hpp"

namespace gfra::core {

/// How many ranks were started with this one; one if it runs alone.
unsigned launched_ranks();

/// This process's place among those, if the launcher says.
std::optional<Ranks> launched_place();

}  // namespace gfra::core
