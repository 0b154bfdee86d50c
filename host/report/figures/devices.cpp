#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/report/figures/columns.hpp"
#include "host/report/figures/figures.hpp"

namespace gfra::core {
namespace {

/// A staircase, with fewer steps where there are very many devices. It always starts at the worst.
Series distribution_of(const Table& rows, const std::string& method, std::size_t style) {
  constexpr std::size_t kMostSteps = 400;
  std::vector<double> successes;
  for (std::size_t row = 0; row < rows.rows(); ++row) {
    if (const std::optional<Estimate> success = estimate_at(rows, row, "success"))
      successes.push_back(success->mean);
  }
  std::ranges::sort(successes);
  Series stairs{Series::Kind::line, style, printable(method, 60)};
  const std::size_t steps = std::min(successes.size(), kMostSteps);
  for (std::size_t step = 0; step < steps; ++step) {
    for (const std::size_t edge : {step, step + 1})
      stairs.points.push_back({successes[step * successes.size() / steps],
                               static_cast<double>(edge) / static_cast<double>(steps)});
  }
  return stairs;
}

}  // namespace

Chart chart_of_devices(const Table& table, const PlotRequest& request) {
  constexpr std::size_t kMostScenarios = 12;
  const std::vector<TableCell> scenarios = table.distinct("scenario");
  if (scenarios.size() > kMostScenarios)
    refuse("a figure holds up to {} scenarios; compare fewer at a time", kMostScenarios);
  const Canvas size = scenarios.size() == 1 ? Canvas{4.6, 3.2} : Canvas{2.8, 2.0};
  Chart chart{request.title, "A curve starts at the worst device.",
              std::min<std::size_t>(scenarios.size(), 3), size};
  for (const TableCell& scenario : scenarios) {
    Panel panel{{}, Axis::linear(0, 1, {size.width, true}), Axis::linear(0, 1, {size.height, false}), {}};
    if (scenarios.size() > 1) panel.title = {printable(scenario.text, 40)};
    panel.x.label = "Share of a device's packets delivered";
    if (chart.panels.size() % chart.columns == 0) panel.y.label = "Share of devices that do no better";
    const Table rows = table.where("scenario", scenario);
    for (const TableCell& method : table.distinct("method"))
      panel.series.push_back(distribution_of(rows.where("method", method), method.text, panel.series.size()));
    chart.panels.push_back(std::move(panel));
  }
  return chart;
}

}  // namespace gfra::core
