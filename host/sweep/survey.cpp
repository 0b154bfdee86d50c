// Trying every point of a sweep before any is run.

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/jobs/compare.hpp"
#include "host/scenario/allocation_file.hpp"
#include "host/sweep/sweep.hpp"

namespace gfra::core {
namespace {

void add_data_file(PointSurvey& survey, const std::string& name, const fs::path& path) {
  if (fs::is_other(path))
    refuse("{}: is a pipe or a device, and a sweep reads its data more than once; save it to a file",
           path.string());
  survey.data_files.emplace(name, path);
}

void survey_allocations(const Sweep& sweep, u64 point, const Scenario& scenario, PointSurvey& survey,
                        Monitor& monitor) {
  for (u64 method = 0; method < sweep.grid.methods.size(); ++method) {
    const std::string& name = sweep.grid.methods[method];
    if (!sweep.allocations.contains(name)) continue;
    const AllocationFiles& files = sweep.allocations.at(name);
    const bool follows_draws = contains(files.pattern, kDrawPlaceholder);
    if (sweep.grid.draws > 1 && !follows_draws) warn_if_draws_differ(scenario, name, monitor);
    for (Unit unit{point, method, 0}; unit.draw < (follows_draws ? sweep.grid.draws : 1); ++unit.draw) {
      const std::string file = sweep.allocation_name(unit).value_or("");
      add_data_file(survey, file, files.origin.folder / file);
      try {
        read_allocation(files.origin.folder / file, redrawn(scenario, unit.draw), monitor);
      } catch (const InputError& error) {
        refuse("{}: the allocation {}, at {}: {}{}", files.origin.place, shown(name), sweep.grid.label(point),
               error.what(),
               sweep.grid.axes.empty() || contains(files.pattern, "{")
                   ? ""
                   : fmt::format(". For a file at each point, put keys in its name, as in mine-{{{}}}.json",
                                 sweep.grid.axes.begin().key()));
      }
    }
  }
}

}  // namespace

PointSurvey survey_points(const Sweep& sweep, LogCache& logs, Monitor& monitor) {
  PointSurvey survey{std::vector<std::string>(sweep.grid.points())};
  std::vector<std::string> reasons(sweep.grid.methods.size());
  std::vector<u64> points_left_out(reasons.size());
  for (u64 point = 0; point < sweep.grid.points(); ++point) {
    StepMonitor part(monitor, "checking the grid", point, sweep.grid.points());
    part.progress_or_stop("", 0, 1);
    const Document document = sweep.scenario_at(point);
    for (const auto& [name, path] : data_files(document)) add_data_file(survey, name, path);
    Scenario scenario = read_specification(document, part, &logs);
    static_cast<void>(sweep.budget.first_look(*scenario.traffic));
    if (sweep.solve)
      static_cast<void>(read_specification(sweep.solve->at(document, sweep.solve->high), part, &logs));
    survey.light = survey.light && small_enough_to_run_concurrently(scenario);
    survey.powers_in_dbm = survey.powers_in_dbm || scenario.powers_in_dbm;
    for (std::size_t method = 0; method < reasons.size(); ++method) {
      std::string why_not_applicable = sweep.why_left_out(method, scenario);
      if (!why_not_applicable.empty() && points_left_out[method]++ == 0)
        reasons[method] = std::move(why_not_applicable);
    }
    try {
      realise(scenario);
    } catch (const InputError& error) {
      if (sweep.grid.points() == 1) throw;
      survey.failures[point] = error.what();
    }
    warn_of(scenario, sweep.grid.axes.empty() ? scenario.name : sweep.grid.label(point), monitor);
    if (survey.failures[point].empty()) survey_allocations(sweep, point, scenario, survey, part);
  }
  for (std::size_t method = 0; method < reasons.size(); ++method) {
    const std::string& name = sweep.grid.methods[method];
    if (points_left_out[method] == sweep.grid.points()) {
      Field(sweep.file)["methods"].refuse(
          fmt::format("{} applies at no point: {}; remove it", name, reasons[method]));
    }
    if (points_left_out[method] != 0)
      monitor.warn(
          fmt::format("{} is left out at {} points: {}", name, points_left_out[method], reasons[method]));
  }
  return survey;
}

}  // namespace gfra::core
