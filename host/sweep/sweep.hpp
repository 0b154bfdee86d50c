// A sweep's file, read and checked.
#pragma once

#include <map>

#include "host/base/monitor.hpp"
#include "host/estimators/budget.hpp"
#include "host/jobs/solve.hpp"
#include "host/methods/training.hpp"
#include "host/scenario/read_scenario.hpp"
#include "host/sweep/grid.hpp"

namespace gfra::core {

/// All that decides a point's results, apart from the point itself. A folder holds work of one identity.
using Identity = std::map<std::string, std::string>;

/// A user's own allocation, which the sweep scores like a method. The name of its file may have {draw},
/// {point} or any key of the grid in braces.
struct AllocationFiles {
  std::string pattern;
  Document::Origin origin;
};

/// What a sweep is given beside its file.
struct SweepChanges {
  Json keys = Json::object();    ///< By dotted key, of the sweep itself or of its scenario.
  Document::Origin origin = {};  ///< Of those.
  std::vector<std::pair<std::string, AllocationFiles>> allocations = {};
  std::optional<Document> scenario = {};  ///< In place of the one that the file names.
};

struct Sweep {
  Document file;
  Document scenario;  ///< With the sweep's fixed overrides in it.
  Grid grid;
  u64 seed = 1;
  Budget budget;
  Sampling sampling = Sampling::plain;
  std::optional<Target> solve;  ///< If set, each unit finds where it meets this.
  Training training;
  /// By their names, which are among the grid's methods.
  std::map<std::string, AllocationFiles> allocations;

  /// The file of a user's allocation, by its name in the origin's folder and by its path. Nothing for a
  /// method's unit.
  [[nodiscard]] std::optional<std::string> allocation_name(Unit unit) const;
  [[nodiscard]] std::optional<fs::path> allocation_file(Unit unit) const;
  /// Why a method does not apply to a scenario, or nothing if it does. A user's allocation always does.
  [[nodiscard]] std::string why_left_out(u64 method, const Scenario& at_point) const;
  /// A key that is solved for is at the low end of its range.
  [[nodiscard]] Document scenario_at(u64 point) const;
  [[nodiscard]] Training training_at(u64 point) const;
  /// Reads through every data file.
  [[nodiscard]] Identity identity(const std::map<std::string, fs::path>& data_files, Monitor& monitor) const;
};

/// Checks the sweep's own keys. Its points are checked by `survey_points`.
Sweep read_sweep(Document file, const SweepChanges& changes = {});

struct PointSurvey {
  std::vector<std::string> failures;  ///< By point: why its channel cannot be drawn, or nothing.
  bool light = true;                  ///< Every point is small enough for several to run at once.
  bool powers_in_dbm = false;
};

/// Of all the points, by the names that they give them.
std::map<std::string, fs::path> data_files_of(const Sweep& sweep);

/// Reads every point's scenario, and refuses the sweep if any has a bad key or value.
PointSurvey survey_points(const Sweep& sweep, LogCache& logs, Monitor& monitor);

}  // namespace gfra::core
