// Joining the other processes of a launch, through MPI where that works.
#pragma once

#include <memory>
#include <string>

#include "host/sweep/transport.hpp"

namespace gfra::core {

struct Launch {
  Ranks ranks = {};
  std::unique_ptr<Transport> transport =
      {};  ///< Null for a process that runs alone, or that MPI cannot join.
  std::string why_no_mpi = {};

  /// Then the ranks can only share the work out as shards, through their folder.
  [[nodiscard]] bool unjoined() const { return !transport && ranks.size > 1; }
};

/// Throws if this is one of several processes, and can neither reach the others nor tell which of them it is.
/// It may fork, so it must come before any thread starts.
Launch join_launch();

}  // namespace gfra::core
