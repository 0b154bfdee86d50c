// The jobs that end with one allocation, and its gradient.

#include "host/jobs/cleanup.hpp"
#include "host/jobs/evaluate.hpp"
#include "host/jobs/gradient.hpp"
#include "host/jobs/optimize.hpp"
#include "host/report/results.hpp"
#include "host/scenario/allocation_file.hpp"
#include "python/native/bindings.hpp"

namespace gfra::python {
namespace {

using core::Document;
using core::Field;

/// The command's JSON, with its text, and with each device's success as a row of an array.
nb::object result_of(const core::Scenario& network, core::ScoredAllocation& scored,
                     const core::JobOptions& options) {
  const std::vector<std::optional<Estimate>> success = std::exchange(scored.evaluation.device_success, {});
  core::Output output = core::allocation_output(network, scored);
  output.json.update({{"seed", options.settings.seed}, {"text", core::wrapped(output.text)}});
  nb::object result = to_python(output.json);
  std::vector<double> rows;
  for (const std::optional<Estimate>& device : success) {
    const Estimate estimate = device.value_or(Estimate{NAN, NAN, NAN});
    rows.insert(rows.end(), {estimate.mean, estimate.low, estimate.high});
  }
  if (!rows.empty()) result["device_success"] = to_array(std::move(rows), {success.size(), 3});
  return result;
}

nb::tuple allocation_and_result(const core::Scenario& network, core::ScoredAllocation& scored,
                                const core::JobOptions& options) {
  return nb::make_tuple(to_python(scored.made.allocation, network), result_of(network, scored, options));
}

/// `keys` are the options. If `method` is among them, `allocation` is empty.
nb::object evaluate(const Scenario& scenario, nb::handle keys, nb::handle allocation, bool smoothed,
                    nb::handle watcher) {
  const Document document = document_of("gfra.evaluate", keys);
  const Document given = allocation_document(allocation);
  const Field method = Field(document)["method"];
  const core::JobOptions options = core::read_job_options(Field(document));
  core::EvaluateResult result;
  watch(watcher, options, [&](core::Runtime runtime) {
    core::EvaluateRequest request{{}, options.settings, smoothed};
    if (method) request.subject = &core::find_method(method.text(), document.name);
    if (!method) request.subject = core::read_allocation(given, scenario.network, runtime.monitor);
    result = run_job(scenario.network, std::move(request), runtime);
  });
  return result_of(scenario.network, result, options);
}

nb::tuple optimize(const Scenario& scenario, nb::handle keys, nb::handle start, nb::handle watcher) {
  const Document document = document_of("gfra.optimize", keys);
  const Document given = allocation_document(start);
  const core::JobOptions options = core::read_job_options(Field(document));
  core::OptimizeResult result;
  watch(watcher, options, [&](core::Runtime runtime) {
    core::OptimizeRequest request{&core::find_method(Field(document)["method"].text(), document.name),
                                  options.settings};
    if (!given.root.empty()) request.start = core::read_allocation(given, scenario.network, runtime.monitor);
    result = run_job(scenario.network, request, runtime);
  });
  return allocation_and_result(scenario.network, result, options);
}

nb::tuple cleanup(const Scenario& scenario, nb::handle keys, nb::handle allocation, nb::handle watcher) {
  const Document document = document_of("gfra.cleanup", keys);
  const Document given = allocation_document(allocation);
  const core::JobOptions options = core::read_job_options(Field(document));
  core::CleanupResult result;
  watch(watcher, options, [&](core::Runtime runtime) {
    core::CleanupRequest request{core::read_allocation(given, scenario.network, runtime.monitor),
                                 options.settings};
    if (const Field tolerance = Field(document)["tolerance"]) request.tolerance = tolerance.number({0, 1});
    result = run_job(scenario.network, request, runtime);
  });
  return allocation_and_result(scenario.network, result, options);
}

nb::object solve(const Scenario& scenario, nb::handle keys, nb::handle allocation, nb::handle watcher) {
  const Document document = document_of("gfra.solve", keys);
  const Document given = allocation_document(allocation);
  const Field root(document);
  const core::JobOptions options = core::read_job_options(root);
  core::SolveRequest request{
      core::read_target(root),
      [&](const core::MethodContext& context) {
        return core::MethodResult{core::read_allocation(given, context.scenario, context.runtime.monitor)};
      },
      options.settings};
  if (root["method"])
    request.allocate =
        core::allocating_by(core::find_method(root["method"].text(), document.name), request.target);
  core::SolveResult result;
  watch(watcher, options,
        [&](core::Runtime runtime) { result = run_job(scenario.document, request, runtime); });
  core::Output output = core::solve_output(request.target, result);
  output.json["text"] = core::wrapped(output.text);
  return to_python(output.json);
}

nb::tuple smoothed_gradient(const Scenario& scenario, nb::handle keys, nb::handle allocation,
                            nb::handle watcher) {
  const Document document = document_of("gfra.smoothed_gradient", keys);
  const Document given = allocation_document(allocation);
  const Field root(document);
  const core::JobOptions options = core::read_job_options(root);
  const core::FrameRange frames{root["first_frame"].whole(0, core::limits::kFrames),
                                root["frames"].whole(1, core::limits::kListedFrames)};
  const core::Scenario& network = scenario.network;
  core::GradientResult result;
  watch(watcher, options, [&](core::Runtime runtime) {
    const core::Allocation checked = core::read_allocation(given, network, runtime.monitor);
    result = run_job(network, core::GradientRequest{checked, frames, options.settings}, runtime);
  });
  return nb::make_tuple(result.value, to_array(std::move(result.by_slot), {network.devices(), network.slots}),
                        to_array(result.by_power));
}

}  // namespace

void bind_jobs(nb::module_& module) {
  module.def("evaluate", evaluate);
  module.def("optimize", optimize);
  module.def("cleanup", cleanup);
  module.def("solve", solve);
  module.def("smoothed_gradient", smoothed_gradient);
}

}  // namespace gfra::python
