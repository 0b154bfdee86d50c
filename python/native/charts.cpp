// Charts, as the dictionaries that _chart.py draws with Matplotlib.

#include "host/formats/output_file.hpp"
#include "host/report/figures/figures.hpp"
#include "host/report/figures/gnuplot.hpp"
#include "host/scenario/allocation_file.hpp"
#include "python/native/bindings.hpp"

namespace gfra::python {
namespace {

/// Matplotlib has fonts of its own, so only what no SVG can hold is taken out here.
constexpr const char* kAnyFonts = "figure.svg";

core::Json axis_json(const core::Axis& axis) {
  core::Json ticks = core::Json::array();
  for (const core::Axis::Tick& tick : axis.ticks) ticks.push_back({tick.position, tick.label});
  return {{"low", axis.low},
          {"high", axis.high},
          {"ticks", ticks},
          {"logarithmic", axis.logarithmic},
          {"has_exponents", axis.has_exponents},
          {"slanted", axis.slanted},
          {"has_names", axis.has_names},
          {"has_grid", axis.has_grid},
          {"label", axis.label}};
}

core::Json series_json(const core::Series& series) {
  constexpr std::array kKinds{"curve with band", "curve with bars", "bars", "dots",
                              "marks",           "level",           "line", "shade"};
  core::Json points = core::Json::array();
  core::Json labels = core::Json::array();
  for (const core::Series::Point& point : series.points) {
    points.push_back({point.at, point.value, point.low, point.high, point.size});
    labels.push_back(point.label);
  }
  return {{"kind", kKinds.at(static_cast<std::size_t>(series.kind))},
          {"style", series.style},
          {"colour", core::colour_of_style(series.style)},
          {"name", series.name},
          {"points", points},
          {"labels", labels}};
}

nb::object chart_dictionary(const core::Chart& chart) {
  core::Json panels = core::Json::array();
  for (const core::Panel& panel : chart.panels) {
    core::Json series = core::Json::array();
    for (const core::Series& each : panel.series) series.push_back(series_json(each));
    panels.push_back({{"title", panel.title},
                      {"x", axis_json(panel.x)},
                      {"y", axis_json(panel.y)},
                      {"series", series},
                      {"is_extra", panel.is_extra}});
  }
  return to_python(core::Json{{"title", chart.title},
                              {"note", chart.note},
                              {"columns", chart.columns},
                              {"panel_size", {chart.panel_size.width, chart.panel_size.height}},
                              {"panels", panels}});
}

nb::object results_chart(nb::handle columns, const core::PlotRequest& request) {
  return chart_dictionary(
      core::chart_of_results(to_table(columns), request, {kAnyFonts, core::no_monitor()}));
}

nb::object allocation_chart(const Scenario& scenario, nb::handle keys, const std::string& title,
                            const std::optional<core::fs::path>& path, nb::handle watcher) {
  const core::Document document = allocation_document(keys);
  core::Chart chart{};
  watch(watcher, [&](core::Monitor& monitor) {
    if (path) core::check_not_an_input(*path, scenario.network.files);
    chart = core::chart_of_allocation(scenario.network,
                                      core::read_allocation(document, scenario.network, monitor), title,
                                      {kAnyFonts, monitor});
  });
  return chart_dictionary(chart);
}

}  // namespace

void bind_charts(nb::module_& module) {
  nb::class_<core::PlotRequest>(module, "PlotRequest")
      .def(nb::init<std::string, std::string, std::string, std::vector<std::string>,
                    std::vector<std::pair<std::string, std::string>>>());
  module.def("results_chart", results_chart);
  module.def("allocation_chart", allocation_chart, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
             nb::arg());
  module.def("figure_format", core::figure_format);
  module.def("write_figure", [](const core::fs::path& path, const nb::bytes& content) {
    core::write_output(path, {content.c_str(), content.size()});
  });
}

}  // namespace gfra::python
