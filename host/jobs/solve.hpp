// Finds the value of a scenario's key at which a scheme meets a target loss, delay or age.
#pragma once

#include "host/formats/field.hpp"
#include "host/jobs/job.hpp"
#include "host/statistics/crossing.hpp"

namespace gfra::core {

/// A figure that can be aimed at. Lower is better.
struct Measure {
  const char* key;
  const char* flag;
  const char* words;
  Range range;
  std::optional<Estimate> (*of)(const Figures&);
};

/// The packet loss comes first.
std::span<const Measure> measures();

struct Target {
  std::string key;
  double low = 0;
  double high = 0;
  double level = 0;
  const Measure* measure = measures().data();
  Document::Origin origin = {};

  [[nodiscard]] bool is_loss() const { return measure == measures().data(); }
  /// The scenario with the key at a value.
  [[nodiscard]] Document at(Document scenario, double value) const;
};

Range range_of_ends(const std::string& key);

/// From a table's `vary`, `range`, and one of the measures.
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
  struct Crossing {
    Estimate value;
    bool meets_target_below;
  };

  Estimate value;             ///< Of the lowest crossing.
  std::vector<Probe> probes;  ///< In the order of their values.
  double sure_value = 0;      ///< The nearest that was shown to meet the target.
  Figures figures = {};       ///< At that one, with the `value`.
  u64 frames = 0;             ///< In all.
  std::string backend = "cpu";
  std::vector<Crossing> crossings = {};
};

/// Refuses a range in which the measure does not cross the target. Throws Interrupted if asked to stop.
SolveResult run_job(const Document& scenario, const SolveRequest& request, Runtime runtime);

}  // namespace gfra::core
