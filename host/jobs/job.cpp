#include "host/jobs/job.hpp"

#include <algorithm>

namespace gfra::core {

Scoring JobSettings::scoring(const Scenario& scenario) const {
  static_cast<void>(budget.first_look(*scenario.traffic));
  return {{seed, scenario.channel.seed.draw}, budget, per_device};
}

void JobSettings::warn_of_unused_budget(Monitor& monitor) const {
  if (exact && (budget.frames || budget.precision))
    monitor.warn("--exact simulates nothing, so --frames and --precision are not used");
}

ScoredAllocation score(const Scenario& scenario, MethodResult made, const JobSettings& settings,
                       Runtime runtime) {
  const Scoring scoring = settings.scoring(scenario);
  const bool has_budget = settings.budget.frames || settings.budget.precision;
  settings.warn_of_unused_budget(runtime.monitor);
  Evaluation evaluation = settings.exact ? enumerate(scenario, made.allocation, settings.per_device,
                                                     std::nullopt, runtime.monitor)
                          : has_budget   ? simulate(scenario, made.allocation, scoring, runtime)
                                         : evaluate(scenario, made.allocation, scoring, runtime);
  if (made.interrupted) evaluation.stopped_by = StoppedBy::interrupt;
  return {std::move(made), std::move(evaluation)};
}

Figures score_quickly(const Scenario& scenario, const Allocation& allocation, const JobSettings& settings,
                      Runtime runtime) {
  const auto frames =
      std::max<u64>(static_cast<u64>(std::clamp(2e6 / scenario.traffic->mean_active, 100.0, 1e6)),
                    scenario.traffic->listed.frames());
  return evaluate(scenario, allocation, {settings.scoring(scenario).seed, {frames, {}}},
                  {runtime.backends, no_monitor()})
      .figures;
}

}  // namespace gfra::core
