// evaluate, optimize and cleanup: the commands that end with one allocation's figures.

#include "host/base/error.hpp"
#include "host/cli/delay_files.hpp"
#include "host/cli/invocation.hpp"
#include "host/formats/output_file.hpp"
#include "host/jobs/cleanup.hpp"
#include "host/jobs/evaluate.hpp"
#include "host/jobs/optimize.hpp"
#include "host/report/figures/figures.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

/// Unfinished work never replaces a file: it goes beside it.
fs::path place_for(const fs::path& wanted, bool unfinished, Monitor& monitor) {
  if (!unfinished || !would_replace(wanted)) return wanted;
  fs::path beside = unused_name_beside(wanted, "interrupted");
  monitor.warn(fmt::format("interrupted, so {} is left as it was; the work so far is in {}", wanted.string(),
                           beside.string()));
  return beside;
}

/// Checks now that -o can be written, and writes it when the allocation is made.
OnAllocation allocation_writer(Invocation& call, const Scenario& scenario) {
  return [&call, &scenario, wanted = call.output_file("output").value_or("")](const MethodResult& made) {
    Json origin{{"command", call.arguments.rerun()}};
    if (made.interrupted) origin["stopped_by"] = "interrupt";
    const fs::path path = place_for(wanted, made.interrupted, call.monitor());
    write_allocation(path, made.allocation, scenario, origin);
    call.written = path;
    if (!call.arguments.has("json")) call.note("wrote " + path.string());
  };
}

/// Checks now that --csv can be written, and has the job work out what goes in it.
std::optional<fs::path> per_device_file(Invocation& call, JobSettings& settings) {
  settings.per_device = settings.per_device || call.arguments.has("csv");
  return call.output_file("csv");
}

void write_delays(const DelayFiles& files, const Scenario& scenario, const std::string& method,
                  const ScoredAllocation& result) {
  if (result.evaluation.stopped_by == StoppedBy::interrupt) return;
  Table table;
  add_delay_rows(result.evaluation.figures, [&]() -> Table& {
    return table.add_row().set("scenario", scenario.name).set("method", method);
  });
  files.write(table);
}

/// `source` says where the allocation came from.
void print(Invocation& call, const Scenario& scenario, ScoredAllocation result,
           const std::optional<fs::path>& csv, const Json& source) {
  if (csv) {
    const bool unfinished = result.evaluation.stopped_by == StoppedBy::interrupt;
    write_output(place_for(*csv, unfinished, call.monitor()), device_table(scenario, result).csv());
  }
  if (!call.arguments.has("per-device")) result.evaluation.device_success.clear();
  Output output = allocation_output(scenario, result);
  output.json.update(source);
  output.json.update({{"scenario", scenario.name}, {"seed", call.seed()}});
  call.print(output);
}

}  // namespace

int run_evaluate(Invocation& call) {
  const std::optional<std::string> method = call.arguments.text("method");
  const std::optional<std::string> file = call.arguments.text("allocation");
  if (method.has_value() == file.has_value())
    refuse("gfra evaluate needs one of --allocation FILE and --method NAME; for example: {}",
           call.arguments.command().example);
  EvaluateRequest request{{}, call.settings(), call.arguments.has("smoothed")};
  if (method) request.subject = &find_method(*method, "--method");
  const Scenario scenario = call.scenario(call.arguments.operands()[0]);
  if (file) request.subject = read_allocation(*file, scenario, call.monitor());
  if (file) call.protect(*file);
  const std::optional<fs::path> csv = per_device_file(call, request.settings);
  const std::optional<fs::path> plot = call.figure_file("plot");
  const DelayFiles delay_files(call, {&scenario, 1});

  const EvaluateResult result = run_job(scenario, std::move(request), call.begin());
  Json source{{method ? "method" : "allocation", method ? *method : *file}};
  if (result.sharpness) source["sharpness"] = *result.sharpness;
  if (plot)
    draw_allocation(scenario, result.made.allocation, "",
                    place_for(*plot, result.made.interrupted, call.monitor()), call.monitor());
  write_delays(delay_files, scenario, method.value_or(file.value_or("")), result);
  print(call, scenario, result, csv, source);
  return 0;
}

int run_optimize(Invocation& call) {
  static_cast<void>(call.arguments.required("output"));
  OptimizeRequest request{&find_method(call.arguments.text("method").value_or("search"), "--method"),
                          call.settings()};
  const Scenario scenario = call.scenario(call.arguments.operands()[0]);
  request.on_allocation = allocation_writer(call, scenario);
  if (const std::optional<std::string> start = call.arguments.text("start")) {
    request.start = read_allocation(*start, scenario, call.monitor());
    call.protect(*start);  // Only the allocation may take its place.
  }
  const std::optional<fs::path> plot = call.figure_file("plot");
  const std::optional<fs::path> curve_file = call.output_file("curve");
  const std::optional<fs::path> curve_plot = call.figure_file("plot-curve");
  const std::optional<fs::path> csv = per_device_file(call, request.settings);
  const DelayFiles delay_files(call, {&scenario, 1});
  request.wants_curve = curve_file || curve_plot;

  const OptimizeResult result = run_job(scenario, request, call.begin());
  const auto place = [&](const fs::path& wanted) {
    return place_for(wanted, result.made.interrupted, call.monitor());
  };
  const Table curve = curve_table(result.curve, "frames_used", request.method->name, scenario);
  if (curve_file) write_output(place(*curve_file), curve.csv());
  if (curve_plot) draw_results(curve, {}, place(*curve_plot), call.monitor());
  if (plot) draw_allocation(scenario, result.made.allocation, "", place(*plot), call.monitor());
  write_delays(delay_files, scenario, request.method->name, result);
  print(call, scenario, result, csv, {{"method", request.method->name}});
  return 0;
}

int run_cleanup(Invocation& call) {
  static_cast<void>(call.arguments.required("output"));
  const std::string input = call.arguments.required("allocation");
  const Scenario scenario = call.scenario(call.arguments.operands()[0]);
  CleanupRequest request{read_allocation(input, scenario, call.monitor()), call.settings(),
                         call.arguments.number("tolerance", {0, 1})};
  request.on_allocation = allocation_writer(call, scenario);
  call.protect(input);  // Only the allocation may take its place.
  const std::optional<fs::path> frontier_file = call.output_file("frontier");
  const std::optional<fs::path> plot = call.figure_file("plot");
  const std::optional<fs::path> csv = per_device_file(call, request.settings);
  request.wants_frontier = frontier_file || plot;

  const CleanupResult result = run_job(scenario, request, call.begin());
  const Table frontier = curve_table(result.frontier, "tolerance", "cleanup", scenario);
  if (frontier_file && frontier.rows() > 0) write_output(*frontier_file, frontier.csv());
  if (plot && frontier.rows() > 0)
    draw_results(frontier, {scenario.powers_in_dbm ? "average_power_dbm" : "average_power"}, *plot,
                 call.monitor());
  print(call, scenario, result, csv, {{"allocation", input}});
  return 0;
}

}  // namespace gfra::core
