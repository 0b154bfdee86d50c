// The figures that gfra draws, as SVG, PDF or PNG by the ending of the file's name.
#pragma once

#include <string>

#include "host/report/figures/chart.hpp"
#include "host/report/figures/lettering.hpp"
#include "host/report/table.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

struct PlotRequest {
  std::string x = {};  ///< Empty for the setting with the most values.
  std::string y = {};  ///< Any estimate; empty for what was solved for, or else the normalised throughput.
  std::string title = {};
  std::vector<std::string> methods = {};  ///< Those to show, in this order; empty for all.
  /// Columns, and the values that rows must have.
  std::vector<std::pair<std::string, std::string>> where = {};
};

/// Curves if the table has settings that vary, as a sweep's does, and otherwise bars.
Chart chart_of_results(Table table, PlotRequest request, Lettering lettering);

/// Who is in which slot, at what received power.
Chart chart_of_allocation(const Scenario& scenario, const Allocation& allocation, const std::string& title,
                          Lettering lettering);

// The same, drawn by gnuplot.
void draw_results(Table table, PlotRequest request, const fs::path& path, Monitor& monitor);
void draw_allocation(const Scenario& scenario, const Allocation& allocation, const std::string& title,
                     const fs::path& path, Monitor& monitor);

// The kinds of `chart_of_results`, for a table and a request that it has checked.

/// A line and a band for each method. Each combination of the other settings gets a panel.
Chart chart_of_curves(const Table& table, const PlotRequest& request);

/// For a table with each device's success: the share of devices that does no better than each, by method.
Chart chart_of_devices(const Table& table, const PlotRequest& request);

/// A bar for each method, with its average power below. Each scenario gets a column of panels.
Chart chart_of_comparison(const Table& table, const PlotRequest& request);

}  // namespace gfra::core
