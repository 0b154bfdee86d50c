// Finds the value of a scenario's key at which a scheme meets a target loss.
#pragma once

#include "host/formats/field.hpp"
#include "host/jobs/job.hpp"
#include "host/statistics/crossing.hpp"

namespace gfra::core {

struct Target {
  std::string key;
  double low = 0;
  double high = 0;
  double packet_loss = 0;
  Document::Origin origin = {};

  /// The scenario with the key at a value.
  [[nodiscard]] Document at(Document scenario, double value) const;
};

inline constexpr Range kTargetLossRange{1e-30, 1 - 1e-9, false, "a share above 0 and below 1, such as 1e-3"};
Range range_of_ends(const std::string& key);

/// From a table's `vary`, `range` and `packet_loss`.
Target read_target(const Field& table);

/// Refuses a budget that `solve` has no use for: its only one is a relative precision, of the value.
void check_solve_budget(const Budget& budget, const std::string& place);

using Allocate = std::function<MethodResult(const MethodContext&)>;

/// Warns if the method would learn from samples that are too small to show the target's loss.
Allocate allocating_by(const Method& method, const Target& target);

struct SolveRequest {
  Target target;
  Allocate allocate;  ///< Is asked again at each value.
  JobSettings settings = {};
  u64 draw = 0;
};

struct SolveResult {
  Estimate value;
  std::vector<Probe> probes;  ///< In the order of their values.
  double sure_value = 0;      ///< The nearest that was shown to meet the target.
  Figures figures = {};       ///< At that one, with the `value`.
  u64 frames = 0;             ///< In all.
  std::string backend = "cpu";
};

/// Refuses a range in which the loss does not cross the target. Throws Interrupted if asked to stop.
SolveResult run_job(const Document& scenario, const SolveRequest& request, Runtime runtime);

}  // namespace gfra::core
