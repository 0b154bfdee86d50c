#include "host/jobs/job.hpp"

#include <algorithm>

#include "host/base/error.hpp"

namespace gfra::core {
namespace {

constexpr double kQuickPackets = 2e6;

u64 quick_frames(const Scenario& scenario, double packets) {
  return std::max<u64>(static_cast<u64>(std::clamp(packets / scenario.traffic->mean_active, 100.0, 1e6)),
                       scenario.traffic->listed.frames());
}

}  // namespace

Scoring JobSettings::scoring(const Scenario& scenario) const {
  static_cast<void>(budget.first_look(*scenario.traffic));
  if (per_device && scenario.traffic->poisson)
    refuse(
        "{}: Poisson senders are all equal, so there are no figures for each device; leave out --per-device "
        "and --csv",
        scenario.name);
  return Scoring::of_result(scenario, seed, budget, sampling, per_device)
      .enumerating(exact ? Enumerate::always : Enumerate::never);
}

void JobSettings::warn_of_unused_budget(Monitor& monitor) const {
  if (exact && budget.given())
    monitor.warn("--exact simulates nothing, so --frames and --precision are not used");
  if (exact && sampling == Sampling::importance)
    monitor.warn("--exact simulates nothing, so --sampling is not used");
}

ScoredAllocation score(const Scenario& scenario, MethodResult made, const JobSettings& settings,
                       Runtime runtime) {
  const Scoring scoring = settings.scoring(scenario);
  settings.warn_of_unused_budget(runtime.monitor);
  const bool asks_for_frames = settings.budget.given() || settings.sampling == Sampling::importance;
  Evaluation evaluation = evaluate(
      scenario, made.allocation,
      settings.exact || asks_for_frames ? scoring : scoring.enumerating(Enumerate::if_cheaper), runtime);
  if (made.interrupted) evaluation.stopped_by = StoppedBy::interrupt;
  const std::optional<Estimate> with_error =
      evaluation.stopped_by == StoppedBy::interrupt
          ? std::nullopt
          : score_with_power_error(scenario, made.allocation, settings, runtime);
  if (with_error)
    warn_if_fragile(scenario, "this allocation", evaluation.figures.normalized_throughput.mean,
                    with_error->mean, runtime.monitor);
  return {std::move(made), std::move(evaluation), with_error};
}

std::optional<Estimate> score_with_power_error(const Scenario& scenario, const Allocation& allocation,
                                               const JobSettings& settings, Runtime runtime, u64 draws) {
  if (!scenario.has_powers() || !scenario.fixed_signals()) return std::nullopt;
  Scenario real = scenario;
  real.power_error_db = 1;
  const double packets = std::max(kQuickPackets / static_cast<double>(draws), kQuickPackets / 10);
  const u64 frames = std::min(
      quick_frames(scenario, packets),
      std::max<u64>(settings.budget.frames.value_or(limits::kFrames), scenario.traffic->listed.frames()));
  try {
    return evaluate(real, allocation, {settings.scoring(scenario).seed, {frames, {}}},
                    {runtime.backends, no_monitor()})
        .figures.normalized_throughput;
  } catch (const InputError&) {
    return std::nullopt;  // It can be enumerated, but single precision cannot simulate it.
  }
}

void warn_if_fragile(const Scenario& scenario, const std::string& subject, double share,
                     double with_power_error, Monitor& monitor) {
  constexpr double kMuchLower = 0.05;
  if (share - with_power_error < kMuchLower) return;
  monitor.warn_once(
      "exact powers", scenario.name,
      fmt::format("{}: {} rests on exact powers: with 1 dB of power error it delivers {:.2f}, not {:.2f}; "
                  "set power_error_db to plan for a real radio",
                  scenario.name, subject, with_power_error, share));
}

Figures score_quickly(const Scenario& scenario, const Allocation& allocation, const JobSettings& settings,
                      Runtime runtime) {
  const u64 frames = quick_frames(scenario, kQuickPackets);
  return evaluate(scenario, allocation,
                  {.seed = settings.scoring(scenario).seed,
                   .budget = {frames, {}},
                   .enumerate = Enumerate::if_cheaper},
                  {runtime.backends, no_monitor()})
      .figures;
}

}  // namespace gfra::core
