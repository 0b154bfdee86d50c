// The figures that gfra draws, as SVG, PDF or PNG by the ending of the file's name.
#pragma once

#include <string>

#include "host/report/table.hpp"

namespace gfra::core {

struct Axes {
  std::string x;                            ///< Empty for the key with the most values.
  std::string y = "normalized_throughput";  ///< Any estimate, or packet_loss.
};

/// A line and a band for each method. Each combination of the other keys gets a panel.
void draw_curves(const Table& table, Axes axes, const fs::path& path);

/// Normalised throughput and average power: a column of panels for each scenario, a row for each method.
void draw_comparison(const Table& table, const fs::path& path);

/// Who is in which slot, at what received power.
void draw_allocation(const Scenario& scenario, const Allocation& allocation, const fs::path& path);

/// A column's name as an axis shows it.
std::string axis_label(const std::string& column);

/// An estimate from its three columns. Refuses a cell that is not a number.
Estimate estimate_at(const Table& table, std::size_t row, const std::string& column);

}  // namespace gfra::core
