#include "host/jobs/cleanup.hpp"

#include "host/base/error.hpp"
#include "host/methods/power/cleanup.hpp"

namespace gfra::core {
namespace {

/// `last` is the allocation at the whole tolerance.
std::vector<CurvePoint> frontier_up_to(const Scenario& scenario, double tolerance, const MethodResult& last,
                                       const MethodContext& context, const JobSettings& settings) {
  std::vector<double> tolerances;
  for (const double share : {0.0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75}) tolerances.push_back(share * tolerance);
  std::vector<MethodResult> points = trade_throughput_for_power(context, tolerances);
  if (context.runtime.monitor.stop_requested()) throw Interrupted();
  tolerances.push_back(tolerance);
  points.push_back(last);
  std::vector<CurvePoint> frontier;
  frontier.reserve(points.size());
  for (std::size_t i = 0; i < points.size(); ++i)
    frontier.push_back(
        {tolerances[i], score_quickly(scenario, points[i].allocation, settings, context.runtime)});
  return frontier;
}

}  // namespace

CleanupResult run_job(const Scenario& scenario, const CleanupRequest& request, Runtime runtime) {
  const JobSettings& settings = request.settings;
  const double tolerance = request.tolerance.value_or(0);
  if (!scenario.has_powers())
    refuse("{}: the collision receiver has no powers to lower; use the allocation as it is", scenario.name);
  if (scenario.traffic->poisson)
    refuse(
        "{}: cleanup gives each device a power of its own, and Poisson traffic has no devices; use gfra "
        "solve to find the least max_power",
        scenario.name);
  if (request.wants_frontier && tolerance == 0)
    refuse("a frontier runs up to --tolerance; add it, as in --tolerance 0.1");
  if (request.tolerance && scenario.retransmission)
    runtime.monitor.warn(
        scenario.name +
        ": cleanup keeps to its tolerance for a single try, but is scored with retransmissions" +
        (scenario.objective.kind->spans_frames
             ? fmt::format("; it does not protect {}", scenario.objective.kind->words)
             : ""));
  const Scenario single_try = with_single_try(scenario);
  const MethodContext context{single_try, settings.training, settings.scoring(scenario).seed, runtime,
                              &request.start};
  MethodResult made = request.tolerance ? trade_throughput_for_power(context, {&tolerance, 1}).front()
                                        : cleanup(scenario, request.start, runtime.monitor);
  if (request.on_allocation) request.on_allocation(made);
  std::vector<CurvePoint> frontier;
  if (request.wants_frontier && !made.interrupted)
    frontier = frontier_up_to(scenario, tolerance, made, context, settings);
  if (!request.wants_score) return {{std::move(made)}, std::move(frontier)};
  return {score(scenario, std::move(made), settings, runtime), std::move(frontier)};
}

}  // namespace gfra::core
