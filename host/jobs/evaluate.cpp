#include "host/jobs/evaluate.hpp"

#include "host/base/error.hpp"

namespace gfra::core {

EvaluateResult run_job(const Scenario& scenario, EvaluateRequest request, Runtime runtime) {
  const JobSettings& settings = request.settings;
  Scoring scoring = settings.scoring(scenario);
  EvaluateResult result;
  if (Allocation* const given = std::get_if<Allocation>(&request.subject)) {
    result.made.allocation = std::move(*given);
  } else {
    result.made = run_method(*std::get<const Method*>(request.subject),
                             {scenario, settings.training, scoring.seed, runtime});
  }
  const Allocation& allocation = result.made.allocation;
  using enum Feature;
  if (request.smoothed &&
      !why_declined(scenario, &allocation, {events, listed_frames, log, fading, power_error}).empty())
    refuse(
        "{}: --smoothed is the paper's objective, for the paper's receiver, a sharp threshold, and devices "
        "that send one copy once, at one power; leave it out",
        scenario.name);
  if (request.smoothed && settings.sampling == Sampling::importance)
    refuse("--sampling importance is for the packet loss, and not for --smoothed; leave one of them out");
  if (request.smoothed && settings.per_device && !settings.exact)
    refuse("--smoothed gives --per-device figures only with --exact; add it, or drop one of the two");
  if (request.smoothed)
    result.sharpness = scoring.sharpness = settings.training.sharpness.value_or(kPaperSharpness);
  settings.warn_of_unused_budget(runtime.monitor);
  result.evaluation = evaluate(scenario, allocation, scoring, runtime);
  if (result.made.interrupted) result.evaluation.stopped_by = StoppedBy::interrupt;
  return result;
}

}  // namespace gfra::core
