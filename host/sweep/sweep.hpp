// A sweep's file, read and checked.
#pragma once

#include <map>

#include "host/base/monitor.hpp"
#include "host/evaluate/budget.hpp"
#include "host/methods/training.hpp"
#include "host/scenario/read_scenario.hpp"
#include "host/sweep/grid.hpp"

namespace gfra::core {

/// All that decides a point's results, apart from the point itself. A folder holds work of one identity.
using Identity = std::map<std::string, std::string>;

struct Sweep {
  Document file;
  Document scenario;  ///< With the sweep's fixed overrides in it.
  Grid grid;
  u64 seed = 1;
  Budget budget;
  Training training;

  [[nodiscard]] Document scenario_at(u64 point) const;
  [[nodiscard]] Training training_at(u64 point) const;
  /// Reads through every data file.
  [[nodiscard]] Identity identity(const std::map<std::string, fs::path>& data_files, Monitor& monitor) const;
};

/// Checks the sweep's own keys. Its points are checked by `survey_points`.
Sweep read_sweep(const Document& file);

struct PointSurvey {
  std::vector<std::string> failures;  ///< By point: why its channel cannot be drawn, or nothing.
  bool light = true;                  ///< Every point is small enough for several to run at once.
  bool powers_in_dbm = false;
  std::map<std::string, fs::path> data_files = {};  ///< Of all the points, by the names that they give them.
};

/// Reads every point's scenario, and refuses the sweep if any has a bad key or value.
PointSurvey survey_points(const Sweep& sweep, LogCache& logs, Monitor& monitor);

}  // namespace gfra::core
