// Methods side by side, on the same channel draws and the same frames.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/jobs/given_allocation.hpp"
#include "host/jobs/job.hpp"

namespace gfra::core {

struct CompareRequest {
  /// Of methods, or of the allocations below. Empty for all the methods that suit the scenario.
  std::vector<std::string> methods;
  std::string reference = {};  ///< Empty for `aloha`, or where that does not apply, the first method.
  u64 draws = 1;
  JobSettings settings = {};
  std::vector<GivenAllocation> allocations = {};  ///< Those that `methods` does not name come last.
  bool warns_if_fragile = true;                   ///< If some allocation rests on exact powers.
};

struct DeviceRow {
  u64 draw;
  std::string label;
  Estimate success;
};

struct ComparisonRow {
  std::string scenario;
  std::string method;
  Figures figures;
  Estimate gain;
  std::string reference;  ///< What the gain is over.
  std::optional<Estimate> with_power_error;
  /// The optimum's normalised throughput less this, if every draw's was certified.
  std::optional<Estimate> optimum_gap;
  std::optional<double> pairing_saving;  ///< If the gain came from simulations.
  u64 frames = 0;                        ///< Over all draws; zero if all were enumerated.
  std::string backend;
  bool powers_in_dbm = false;
  const char* gain_words = "";  ///< The objective's, as is the next.
  int gain_places = 4;
  /// With `per_device`, those of each draw in turn.
  std::vector<DeviceRow> devices;
};

/// Leaves out, with a warning, the methods that do not apply. Throws Interrupted if asked to stop.
std::vector<ComparisonRow> run_job(const Scenario& scenario, const CompareRequest& comparison,
                                   Runtime runtime);

/// Whether several pieces of work on this scenario may run at once, each on a thread of its own.
inline bool small_enough_to_run_concurrently(const Scenario& scenario) {
  return u64{scenario.devices()} * scenario.slots <= 20'000;
}

}  // namespace gfra::core
