// evaluate, optimize and cleanup: the commands that end with one allocation's figures.

#include "host/base/error.hpp"
#include "host/cli/invocation.hpp"
#include "host/formats/output_file.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/report/figures.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

/// The scenario and settings that the three commands start from.
struct Subject {
  Invocation& call;
  Scenario scenario = call.scenario(call.arguments.operands()[0]);
  Scoring scoring = call.scoring(scenario);
  Training training = call.training();

  [[nodiscard]] std::optional<Allocation> read(const std::string& flag) const {
    const std::optional<std::string> path = call.arguments.text(flag);
    return path ? std::optional(read_allocation(*path, scenario, call.monitor())) : std::nullopt;
  }

  [[nodiscard]] bool exact() const {
    const bool asked = call.arguments.has("exact");
    if (asked && (scoring.budget.frames || scoring.budget.precision))
      call.monitor().warn("--exact simulates nothing, so --frames and --precision are not used");
    return asked;
  }

  /// For an allocation just made: as the flags say, and otherwise in the cheaper way.
  [[nodiscard]] Evaluation score(const Allocation& allocation, Runtime runtime) const {
    if (exact()) return enumerate(scenario, allocation, scoring.per_device, std::nullopt, runtime.monitor);
    if (scoring.budget.frames || scoring.budget.precision)
      return simulate(scenario, allocation, scoring, runtime);
    return evaluate(scenario, allocation, scoring, runtime);
  }

  /// For a point of a curve: quickly, and on the same frames as the other points.
  void add_point(Table& curve, const std::string& method, const Allocation& allocation,
                 Runtime runtime) const {
    const auto frames =
        std::max<u64>(static_cast<u64>(std::clamp(2e6 / scenario.traffic->mean_active, 100.0, 1e6)),
                      scenario.traffic->listed.frames());
    Monitor quiet;
    curve.set("method", method)
        .set(evaluate(scenario, allocation, {scoring.seed, {frames, {}}}, {runtime.backends, quiet}).figures,
             scenario.powers_in_dbm);
  }

  /// Unfinished work never replaces a file: it goes beside it.
  [[nodiscard]] fs::path place_for(const fs::path& wanted, const MethodResult& result) const {
    if (!result.interrupted || !would_replace(wanted)) return wanted;
    const fs::path beside = unused_name_beside(wanted, "interrupted");
    call.monitor().warn(fmt::format("interrupted, so {} is left as it was; the work so far is in {}",
                                    wanted.string(), beside.string()));
    return beside;
  }

  /// Returns the file that it wrote.
  [[nodiscard]] std::string write(const fs::path& wanted, const MethodResult& result) const {
    Json origin{{"command", call.arguments.rerun()}};
    if (result.interrupted) origin["stopped_by"] = "interrupt";
    const fs::path path = place_for(wanted, result);
    write_allocation(path, result.allocation, scenario, origin);
    return path.string();
  }

  void print(const MethodResult& result, Evaluation evaluation, Json more) const {
    if (result.interrupted) evaluation.stopped_by = StoppedBy::interrupt;
    Output output = evaluation_output(scenario, evaluation);
    more.update({{"scenario", scenario.name}, {"seed", scoring.seed.value}});
    if (const std::optional<Certificate>& certificate = result.certificate) {
      more.update({{"upper_bound", certificate->upper_bound}, {"certified", certificate->certified}});
      output.text = fmt::format("upper bound            {:.9f} ({})\n", certificate->upper_bound,
                                certificate->certified ? "certified: this is the optimum" : "not certified") +
                    output.text;
    }
    output.json.update(more);
    call.print(output);
  }
};

}  // namespace

int run_evaluate(Invocation& call) {
  const std::optional<std::string> name = call.arguments.text("method");
  if (name.has_value() == call.arguments.has("allocation"))
    refuse("gfra evaluate needs one of --allocation FILE and --method NAME; for example: {}",
           call.arguments.command().example);
  const Method* const method = name ? &find_method(*name, "--method") : nullptr;
  const Subject subject{call};
  const Scenario& scenario = subject.scenario;
  const std::optional<Allocation> given = subject.read("allocation");
  const Runtime runtime = call.begin();
  const MethodResult result =
      given ? MethodResult{*given}
            : run_method(*method, {scenario, subject.training, subject.scoring.seed, runtime});

  std::optional<double> sharpness;
  if (call.arguments.has("smoothed")) sharpness = subject.training.sharpness.value_or(kPaperSharpness);
  const Evaluation evaluation =
      subject.exact()
          ? enumerate(scenario, result.allocation, subject.scoring.per_device, sharpness, runtime.monitor)
      : sharpness
          ? simulate_smoothed(scenario, result.allocation, subject.scoring, *sharpness, runtime.monitor)
          : simulate(scenario, result.allocation, subject.scoring, runtime);
  Json more{{name ? "method" : "allocation", name ? *name : call.arguments.required("allocation")}};
  if (sharpness) more["sharpness"] = *sharpness;
  subject.print(result, evaluation, more);
  return 0;
}

int run_optimize(Invocation& call) {
  static_cast<void>(call.arguments.required("output"));
  const Method& method = find_method(call.arguments.text("method").value_or("search"), "--method");
  for (const char* flag : {"start", "curve", "plot-curve"}) {
    if (call.arguments.has(flag) && !method.takes_steps)
      refuse("--{}: the method {} takes no steps; use search or adagrad", flag, method.name);
  }
  const Subject subject{call};
  const std::optional<Allocation> start = subject.read("start");
  const fs::path output = call.output_file("output").value_or("");
  if (start) call.protect(call.arguments.required("start"));  // Only an allocation may take its place.
  const std::optional<fs::path> plot = call.figure_file("plot");
  const std::optional<fs::path> curve_file = call.output_file("curve");
  const std::optional<fs::path> curve_plot = call.figure_file("plot-curve");
  const Runtime runtime = call.begin();

  Table curve;
  MethodContext context{subject.scenario, subject.training, subject.scoring.seed, runtime,
                        start ? &*start : nullptr};
  if (curve_file || curve_plot) {
    context.on_curve_point = [&](u64 frames, const Allocation& allocation) {
      subject.add_point(curve.add_row().set("frames_used", static_cast<double>(frames)), method.name,
                        allocation, runtime);
    };
  }
  const MethodResult result = run_method(method, context);
  const std::string written = subject.write(output, result);
  if (context.on_curve_point && curve.rows() == 0) context.on_curve_point(0, result.allocation);
  if (curve_file) write_output(subject.place_for(*curve_file, result), curve.csv());
  if (curve_plot) draw_curves(curve, {}, subject.place_for(*curve_plot, result));
  if (plot) draw_allocation(subject.scenario, result.allocation, subject.place_for(*plot, result));
  subject.print(result, subject.score(result.allocation, runtime), {{"method", method.name}});
  if (!call.arguments.has("json")) call.note("wrote " + written);
  return 0;
}

int run_cleanup(Invocation& call) {
  static_cast<void>(call.arguments.required("output"));
  const fs::path input = call.arguments.required("allocation");
  const std::optional<double> tolerance = call.arguments.number("tolerance", {0, 1});
  const bool wants_frontier = call.arguments.has("frontier") || call.arguments.has("plot");
  if (wants_frontier && tolerance.value_or(0) == 0)
    refuse("a frontier runs up to --tolerance; add it, as in --tolerance 0.1");
  const Subject subject{call};
  const Allocation start = read_allocation(input, subject.scenario, call.monitor());
  const fs::path output = call.output_file("output").value_or("");
  call.protect(input);  // Only an allocation may take its place.
  const std::optional<fs::path> frontier_file = call.output_file("frontier");
  const std::optional<fs::path> plot = call.figure_file("plot");
  const Runtime runtime = call.begin();

  const MethodContext context{subject.scenario, subject.training, subject.scoring.seed, runtime, &start};
  const MethodResult result = tolerance ? trade_throughput_for_power(context, {&*tolerance, 1}).front()
                                        : cleanup(subject.scenario, start, runtime.monitor);
  const std::string written = subject.write(output, result);
  if (wants_frontier && !result.interrupted) {
    std::vector<double> tolerances;
    for (const double share : {0.0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75})
      tolerances.push_back(share * tolerance.value_or(0));
    std::vector<MethodResult> points = trade_throughput_for_power(context, tolerances);
    tolerances.push_back(tolerance.value_or(0));
    points.push_back(result);
    if (runtime.monitor.stop_requested()) throw Interrupted();
    Table frontier;
    for (std::size_t i = 0; i < points.size(); ++i)
      subject.add_point(frontier.add_row().set("tolerance", tolerances[i]), "cleanup", points[i].allocation,
                        runtime);
    if (frontier_file) write_output(*frontier_file, frontier.csv());
    if (plot)
      draw_curves(frontier, {subject.scenario.powers_in_dbm ? "average_power_dbm" : "average_power"}, *plot);
  }
  subject.print(result, subject.score(result.allocation, runtime), {{"allocation", input.string()}});
  if (!call.arguments.has("json")) call.note("wrote " + written);
  return 0;
}

}  // namespace gfra::core
