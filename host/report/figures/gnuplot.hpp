// Drawing a chart with gnuplot. No shell is involved, and no text of the user's reaches it unescaped.
#pragma once

#include <string>

#include "host/base/files.hpp"
#include "host/report/figures/chart.hpp"

namespace gfra::core {

/// "svg", "pdf" or "png", by the ending of the name. Refuses any other.
std::string figure_format(const fs::path& path);

/// Throws now if a figure could not be drawn to `path`: a wrong ending, or no gnuplot.
void check_figure_path(const fs::path& path);

/// Replaces the file whole.
void draw_with_gnuplot(const Chart& chart, const fs::path& path);

struct GnuplotScript {
  Canvas canvas;
  std::string commands;  ///< All but the choice of a terminal.
};

GnuplotScript gnuplot_script(const Chart& chart);

}  // namespace gfra::core
