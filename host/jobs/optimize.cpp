#include "host/jobs/optimize.hpp"

#include "host/base/error.hpp"

namespace gfra::core {

OptimizeResult run_job(const Scenario& scenario, const OptimizeRequest& request, Runtime runtime) {
  const JobSettings& settings = request.settings;
  if ((request.start || request.wants_curve) && !request.method->takes_steps) {
    refuse("--{}: the method {} takes no steps; use search or adagrad", request.start ? "start" : "curve",
           request.method->name);
  }
  std::vector<CurvePoint> curve;
  MethodContext context{scenario, settings.training, settings.scoring(scenario).seed, runtime,
                        request.start ? &*request.start : nullptr};
  if (request.wants_curve) {
    context.on_curve_point = [&](u64 frames, const Allocation& allocation) {
      curve.push_back({static_cast<double>(frames), score_quickly(scenario, allocation, settings, runtime)});
    };
  }
  MethodResult made = run_method(*request.method, context);
  if (request.on_allocation) request.on_allocation(made);
  if (request.wants_curve && curve.empty()) context.on_curve_point(0, made.allocation);
  if (!request.wants_score) return {{std::move(made)}, std::move(curve)};
  return {score(scenario, std::move(made), settings, runtime), std::move(curve)};
}

}  // namespace gfra::core
