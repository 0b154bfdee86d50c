// Running a sweep, and joining its shards.
#pragma once

#include "host/sweep/cluster.hpp"

namespace gfra::core {

struct SweepRun {
  std::function<Sweep()> read;  ///< Is called on each rank, once rank 0 has found no fault in it.
  fs::path folder;
  Shard shard;
  bool dry_run = false;
};

struct SweepOutcome {
  Manifest manifest;
  std::vector<u64> to_do;  ///< The shard's units that had no result at the start.
  UnitResults results;     ///< Of the shard's units, old and new, so that none need be read back.
  std::vector<std::string> failures;
  bool stopped = false;

  /// Throws if any piece failed, or in a dry run would fail.
  void require_no_failures(bool dry_run) const;
};

/// Does all that is not yet done. `transport` is null for a process that runs alone; on ranks other
/// than 0 the result is empty.
std::optional<SweepOutcome> run_sweep(const SweepRun& run, Transport* transport, Runtime runtime);

/// Copies the folders' work into `target`, and returns what they are a sweep of. Refuses different sweeps.
Manifest merge_folders(std::span<const fs::path> sources, const fs::path& target, Monitor& monitor);

/// Refuses a folder that lacks some units, naming their shards.
void require_complete(const Folder& folder, u64 shards);

}  // namespace gfra::core
