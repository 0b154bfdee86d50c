#include <algorithm>
#include <cmath>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/report/figures/axis.hpp"
#include "host/report/figures/columns.hpp"
#include "host/report/figures/figures.hpp"

namespace gfra::core {
namespace {

/// Bars grow from zero. A scale in decibels or a logarithmic one has none, so it gets dots.
bool drawn_as_bars(const std::string& column) { return !is_small_share(column) && !column.ends_with("_dbm"); }

Axis bar_axis(const std::string& column, std::vector<double> values, AxisRoom room) {
  if (column == "normalized_throughput") values.push_back(1);
  std::erase_if(values, [](double value) { return std::isinf(value); });
  if (is_small_share(column)) {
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
Panel bar_panel(const Table& rows, const std::vector<TableCell>& methods, const std::string& column,
                double inches, std::size_t style) {
  Series bars{drawn_as_bars(column) ? Series::Kind::bars : Series::Kind::dots, style};
  std::vector<double> values;
  for (std::size_t row = 0; row < rows.rows(); ++row) {
    const std::optional<Estimate> estimate = estimate_at(rows, row, column);
    if (!estimate) continue;
    const auto place = std::ranges::find(methods, rows.at(row, "method")) - methods.begin();
    bars.points.push_back({static_cast<double>(place), estimate->mean, estimate->low, estimate->high, 0.8});
    values.insert(values.end(), {estimate->low, estimate->mean, estimate->high});
  }
  if (values.empty()) return {};
  Axis axis = bar_axis(column, values, {inches, true});
  axis.label = axis_label(column);
  for (Series::Point& bar : bars.points) {
    for (double* value : {&bar.value, &bar.low, &bar.high}) *value = axis.clipped(*value);
  }
  return {{}, axis, {}, {bars}};
}

}  // namespace

Chart chart_of_comparison(const Table& table, const PlotRequest& request) {
  constexpr std::size_t kMostScenarios = 12;
  const std::vector<TableCell> scenarios = table.distinct("scenario");
  const std::vector<TableCell> methods = table.distinct("method");
  if (scenarios.size() > kMostScenarios)
    refuse("a figure holds up to {} scenarios; compare fewer at a time", kMostScenarios);
  const bool shows_power = table.has("average_power") && !request.y.starts_with("average_power");
  Axis names{static_cast<double>(methods.size()) - 0.4, -0.6};
  for (const TableCell& method : methods)
    names.ticks.push_back({static_cast<double>(names.ticks.size()), printable(method.text, 40)});

  names.has_names = true;
  names.has_grid = false;
  const Canvas size{std::max(3.8 / static_cast<double>(scenarios.size()), text_inches(axis_label(request.y))),
                    0.2 * static_cast<double>(std::max<std::size_t>(methods.size(), 3))};
  Chart chart{request.title, "Black bars are 95% intervals.", scenarios.size(), size};
  for (const bool power : {false, true}) {
    if (power && !shows_power) break;
    bool named = false;
    for (const TableCell& scenario : scenarios) {
      const Table rows = table.where("scenario", scenario);
      const std::string column = !power                                   ? request.y
                                 : rows.at(0, "average_power_dbm").number ? "average_power_dbm"
                                                                          : "average_power";
      const std::string name = text_inches(scenario.text) > size.width
                                   ? fs::path(scenario.text).filename().string()
                                   : scenario.text;
      Panel& panel = chart.panels.emplace_back(bar_panel(rows, methods, column, size.width, power ? 4 : 0));
      panel.is_extra = power;
      panel.y = names;
      if (named) panel.y.ticks.clear();
      named = named || !panel.series.empty();
      if (!power && !name.empty())
        panel.title = {printable(name, static_cast<std::size_t>(size.width / text_inches("x")))};
    }
  }
  return chart;
}

}  // namespace gfra::core
