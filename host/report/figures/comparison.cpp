#include <algorithm>
#include <cmath>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/report/figures/axis.hpp"
#include "host/report/figures/columns.hpp"
#include "host/report/figures/figures.hpp"
#include "host/report/figures/gnuplot.hpp"

namespace gfra::core {
namespace {

/// Bars grow from zero. A scale in decibels or a logarithmic one has none, so it gets dots.
bool drawn_as_bars(const std::string& column) { return column != kLossColumn && !column.ends_with("_dbm"); }

Axis bar_axis(const std::string& column, std::vector<double> values, AxisRoom room) {
  if (column == "normalized_throughput") values.push_back(1);
  if (column == kLossColumn) {
    const bool has_zero = std::erase_if(values, [](double value) { return value <= 0; }) != 0;
    if (values.empty()) values = {1e-5, 1};
    return Axis::log(std::ranges::min(values) / (has_zero ? 10 : 1.5), std::ranges::max(values) * 1.5, room);
  }
  if (drawn_as_bars(column)) values.push_back(0);
  const auto [least, most] = std::ranges::minmax(values);
  Axis axis = Axis::linear(least, most, room);
  if (drawn_as_bars(column) && least == 0) axis.low = 0;
  return axis;
}

/// Bars lie on their side beside their names, so the figure needs no key and no colour to be read.
std::string bar_commands(const Table& rows, const std::vector<TableCell>& methods, const std::string& column,
                         double inches, std::size_t ink) {
  std::vector<std::pair<std::ptrdiff_t, Estimate>> bars;
  std::vector<double> values;
  for (std::size_t row = 0; row < rows.rows(); ++row) {
    const std::optional<Estimate> estimate = estimate_at(rows, row, column);
    if (!estimate) continue;
    bars.emplace_back(std::ranges::find(methods, rows.at(row, "method")) - methods.begin(), *estimate);
    values.insert(values.end(), {estimate->low, estimate->mean, estimate->high});
  }
  if (bars.empty()) return "set multiplot next\n";
  const Axis axis = bar_axis(column, values, {inches, true});
  std::string data = "$bars << END\n";
  const double least = axis.low + 1e-9 * std::abs(axis.low);
  for (const auto& [place, estimate] : bars)
    data += fmt::format("{} {} {} {}\n", place, std::max(estimate.mean, least), std::max(estimate.low, least),
                        std::max(estimate.high, least));
  return fmt::format(
      "{}END\n{}set xlabel {} offset 0,0.3\nplot $bars using {} linecolor {}, "
      "$bars using 2:1:3:4 with xerrorbars pointtype -1 linecolor rgb \"black\"\n{}",
      data, axis.commands('x'), gnuplot_text(axis_label(column)),
      drawn_as_bars(column) ? "2:1:(0):2:($1-0.36):($1+0.36) with boxxyerror fillstyle solid 0.6 noborder"
                            : "2:1 with points pointtype 7 pointsize 0.8",
      colour(ink), kOnlyOnce);
}

}  // namespace

void draw_comparison(const Table& table, const PlotRequest& request, const fs::path& path) {
  constexpr std::size_t kMostScenarios = 12;
  const std::vector<TableCell> scenarios = table.distinct("scenario");
  const std::vector<TableCell> methods = table.distinct("method");
  if (scenarios.size() > kMostScenarios)
    refuse("{}: a figure holds up to {} scenarios; compare fewer at a time", path.string(), kMostScenarios);
  const bool shows_power = table.has("average_power") && !request.y.starts_with("average_power");
  Axis names{static_cast<double>(methods.size()) - 0.4, -0.6};
  for (const TableCell& method : methods)
    names.ticks.push_back({static_cast<double>(names.ticks.size()), printable(method.text, 40)});

  // In inches.
  constexpr double kBetween = 0.45;
  constexpr double kBelow = 0.68;
  const auto columns = static_cast<double>(scenarios.size());
  const Canvas panel{std::max(3.8 / columns, text_inches(axis_label(request.y))),
                     0.2 * static_cast<double>(std::max<std::size_t>(methods.size(), 3))};
  const double left = names.widest_label() + 0.25;
  const double top = title_inches(request.title) + 0.35;
  const Canvas canvas{left + (panel.width + kBetween) * columns,
                      top + (panel.height + kBelow) * (shows_power ? 2 : 1) + kNoteInches};

  std::string commands = "unset key\nset grid noytics\nset errorbars 0.6\n" +
                         title_and_note(canvas, request.title, "Black bars are 95% intervals.");
  commands += fmt::format("set multiplot layout {},{} margins {},{},{},{} spacing {},{}\n",
                          shows_power ? 2 : 1, scenarios.size(), left / canvas.width,
                          1 - kBetween / canvas.width, (kBelow + kNoteInches) / canvas.height,
                          1 - top / canvas.height, kBetween / canvas.width, kBelow / canvas.height);
  for (const bool power : {false, true}) {
    if (power && !shows_power) break;
    bool named = false;
    for (const TableCell& scenario : scenarios) {
      const Table rows = table.where("scenario", scenario);
      const std::string column = !power                                   ? request.y
                                 : rows.at(0, "average_power_dbm").number ? "average_power_dbm"
                                                                          : "average_power";
      const std::string name = text_inches(scenario.text) > panel.width
                                   ? fs::path(scenario.text).filename().string()
                                   : scenario.text;
      commands += named ? "unset ytics\n" : names.commands('y');
      named = named || estimate_at(rows, 0, column);
      commands += fmt::format(
          "set title {} offset 0,-0.6\n",
          gnuplot_text(power ? ""
                             : printable(name, static_cast<std::size_t>(panel.width / text_inches("x")))));
      commands += bar_commands(rows, methods, column, panel.width, power ? 4 : 0);
    }
  }
  draw(path, canvas, commands + "unset multiplot\n");
}

}  // namespace gfra::core
