#include <algorithm>
#include <cmath>

#include "host/base/error.hpp"
#include "host/report/figures.hpp"
#include "host/report/gnuplot.hpp"

namespace gfra::core {
namespace {

/// Bars lie on their side beside their names, so the figure needs no key and no colour to be read.
std::string panel_commands(const Table& rows, const std::vector<TableCell>& methods,
                           const std::string& column, std::size_t ink) {
  std::string commands = "$bars << END\n";
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (std::size_t row = 0; row < rows.rows(); ++row) {
    const Estimate estimate = estimate_at(rows, row, column);
    commands +=
        fmt::format("{} {} {} {}\n", std::ranges::find(methods, rows.at(row, "method")) - methods.begin(),
                    estimate.mean, estimate.low, estimate.high);
    least = std::min(least, estimate.low);
    most = std::max(most, estimate.high);
  }
  const double left = column.ends_with("_dbm") ? 10 * std::floor(least / 10 - 0.3) : 0;
  const double right = column == "normalized_throughput" ? 1.03 : left + std::max(most - left, 1e-30) * 1.05;
  double tick = std::pow(10, std::floor(std::log10((right - left) / 2)));
  tick *= (right - left) / tick > 10 ? 5 : (right - left) / tick > 5 ? 2 : 1;
  return commands + fmt::format(
                        "END\nset xlabel {} offset 0,0.4\nset xrange [{:e}:{:e}]\nset xtics {:e}\nplot $bars "
                        "using 2:1:({:e}):2:($1-0.36):($1+0.36) with boxxyerror "
                        "fillstyle solid 0.6 noborder linecolor {}, $bars using 2:1:3:4 with xerrorbars "
                        "pointtype -1 linecolor rgb \"black\"\n",
                        gnuplot_text(axis_label(column)), left, right, tick, left, colour(ink));
}

}  // namespace

void draw_comparison(const Table& table, const fs::path& path) {
  constexpr std::size_t kMostScenarios = 12;
  const std::vector<TableCell> scenarios = table.distinct("scenario");
  const std::vector<TableCell> methods = table.distinct("method");
  if (scenarios.size() > kMostScenarios)
    refuse("{}: a figure holds up to {} scenarios; compare fewer at a time", path.string(), kMostScenarios);
  const Canvas canvas{1.5 + std::max(1.85 * static_cast<double>(scenarios.size()), 3.5),
                      1.7 + 0.38 * static_cast<double>(std::max<std::size_t>(methods.size(), 3))};
  std::vector<std::string> names;
  names.reserve(methods.size());
  for (const TableCell& method : methods)
    names.push_back(fmt::format("{} {}", gnuplot_tick(method.text), names.size()));

  std::string commands = fmt::format(
      "unset key\nset grid noytics\nset errorbars 0.6\nset yrange [{}.6:-0.6]\n", methods.size() - 1);
  commands += fmt::format("set multiplot layout 2,{} margins {},{},{},{} spacing {},{}\n", scenarios.size(),
                          1.35 / canvas.width, 1 - 0.15 / canvas.width, 0.55 / canvas.height,
                          1 - 0.35 / canvas.height, 0.25 / canvas.width, 0.7 / canvas.height);
  for (const bool power : {false, true}) {
    for (const TableCell& scenario : scenarios) {
      const Table rows = table.where("scenario", scenario);
      const char* const column = !power                                   ? "normalized_throughput"
                                 : rows.at(0, "average_power_dbm").number ? "average_power_dbm"
                                                                          : "average_power";
      commands += scenario == scenarios.front()
                      ? fmt::format("set ytics scale 0 ({})\n", fmt::join(names, ", "))
                      : "unset ytics\n";
      const std::string title =
          scenario.text.size() > 28 ? fs::path(scenario.text).filename().string() : scenario.text;
      commands += fmt::format("set title {} offset 0,-0.6\n", gnuplot_text(power ? "" : title)) +
                  panel_commands(rows, methods, column, power ? 4 : 0);
    }
  }
  draw(path, canvas, commands + "unset multiplot\n");
}

}  // namespace gfra::core
