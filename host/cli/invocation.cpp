#include "host/cli/invocation.hpp"

#include <algorithm>
#include <iostream>
#include <limits>

#include "host/base/error.hpp"
#include "host/base/version.hpp"
#include "host/report/gnuplot.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {

Scenario Invocation::scenario(const std::string& name) const {
  Document document = open_scenario(name);
  for (const auto& [key, value] : arguments.assignments("set"))
    override_key(document, key, parse_value(value), {"--set", {}});
  Scenario scenario = read_scenario(document);
  for (const std::string& warning : scenario.warnings) console_.warn(warning);
  return scenario;
}

u64 Invocation::seed() const {
  return arguments.whole("seed", 0, std::numeric_limits<u64>::max()).value_or(1);
}

Budget Invocation::budget() const {
  const Budget budget{arguments.whole("frames", 1, limits::kFrames),
                      arguments.number("precision", kPrecisionRange)};
  if (budget.frames && budget.precision) refuse("--frames and --precision each say when to stop; keep one");
  return budget;
}

Training Invocation::training() const {
  Training training;
  for (const TrainingOption& option : kTrainingOptions)
    training.*option.value = arguments.number(option.flag(), option.range);
  return training;
}

Scoring Invocation::scoring(const Scenario& scenario) const {
  const Scoring scoring{{seed(), scenario.channel.seed.draw}, budget(), arguments.has("per-device")};
  static_cast<void>(scoring.budget.first_look(*scenario.traffic));  // So that it refuses before any training.
  return scoring;
}

BackendChoice Invocation::backend_choice() const {
  const std::string name = arguments.text("backend").value_or("auto");
  const auto found = std::ranges::find(kBackendChoices, name);
  if (found == kBackendChoices.end()) refuse("--backend {}: must be auto, cpu or cuda", shown(name));
  return static_cast<BackendChoice>(found - kBackendChoices.begin());
}

unsigned Invocation::threads() const {
  return static_cast<unsigned>(arguments.whole("threads", 1, limits::kThreads).value_or(0));
}

std::optional<fs::path> Invocation::output_file(const std::string& flag) const {
  const std::optional<std::string> name = arguments.text(flag);
  if (name) check_writable(*name);
  return name;
}

std::optional<fs::path> Invocation::figure_file(const std::string& flag) const {
  const std::optional<std::string> name = arguments.text(flag);
  if (name) check_figure_path(*name);
  return name;
}

Runtime Invocation::begin(cuda::Share share) {
  backends_.emplace(backend_choice(), share);
  wind_up_on_signals();
  return {*backends_, console_};
}

void Invocation::print(const Output& output) const {
  console_.clear();
  if (!arguments.has("json")) {
    std::cout << output.text;
    return;
  }
  Json document{
      {"format", kFormat}, {"version", kVersion}, {"stream", kStreamVersion}, {"command", arguments.rerun()}};
  document.update(output.json);
  std::cout << to_json(document, 2) << "\n";
}

}  // namespace gfra::core
