// Trying every point of a sweep before any is run.

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/jobs/compare.hpp"
#include "host/scenario/allocation_file.hpp"
#include "host/sweep/sweep.hpp"

namespace gfra::core {
namespace {

/// Calls `visit(unit, files)` for each allocation file of a point.
void for_each_given_allocation(const Sweep& sweep, u64 point, const auto& visit) {
  for (u64 method = 0; method < sweep.grid.methods.size(); ++method) {
    const auto given = sweep.allocations.find(sweep.grid.methods[method]);
    if (given == sweep.allocations.end()) continue;
    const u64 draws = contains(given->second.pattern, kDrawPlaceholder) ? sweep.grid.draws : 1;
    for (Unit unit{point, method, 0}; unit.draw < draws; ++unit.draw) visit(unit, given->second);
  }
}

void survey_allocations(const Sweep& sweep, u64 point, const Scenario& scenario, Monitor& monitor) {
  for_each_given_allocation(sweep, point, [&](Unit unit, const AllocationFiles& files) {
    const std::string& name = sweep.grid.methods[unit.method];
    if (sweep.grid.draws > 1 && !contains(files.pattern, kDrawPlaceholder))
      warn_if_draws_differ(scenario, name, monitor);
    const std::string file = sweep.allocation_name(unit).value_or("");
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
  });
}

}  // namespace

std::map<std::string, fs::path> data_files_of(const Sweep& sweep) {
  std::map<std::string, fs::path> all;
  const auto add = [&](const std::string& name, const fs::path& path) {
    if (all.emplace(name, path).second && fs::is_other(path))
      refuse("{}: is a pipe or a device, and a sweep reads its data more than once; save it to a file",
             path.string());
  };
  for (u64 point = 0; point < sweep.grid.points(); ++point) {
    for (const auto& [name, path] : data_files(sweep.scenario_at(point))) add(name, path);
    for_each_given_allocation(sweep, point, [&](Unit unit, const AllocationFiles& files) {
      // One that is missing is refused when its point is tried.
      const std::string name = sweep.allocation_name(unit).value_or("");
      if (fs::exists(files.origin.folder / name)) add(name, files.origin.folder / name);
    });
  }
  return all;
}

PointSurvey survey_points(const Sweep& sweep, LogCache& logs, Monitor& monitor) {
  PointSurvey survey{std::vector<std::string>(sweep.grid.points())};
  std::vector<std::string> reasons(sweep.grid.methods.size());
  std::vector<u64> points_left_out(reasons.size());
  for (u64 point = 0; point < sweep.grid.points(); ++point) {
    StepMonitor part(monitor, "checking the grid", point, sweep.grid.points());
    part.progress_or_stop("", 0, 1);
    const Document document = sweep.scenario_at(point);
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
    if (survey.failures[point].empty()) survey_allocations(sweep, point, scenario, part);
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
