#include "host/cli/invocation.hpp"

#include <algorithm>
#include <iostream>
#include <limits>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/base/version.hpp"
#include "host/formats/output_file.hpp"
#include "host/report/figures/gnuplot.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {

Document Invocation::scenario_document(const std::string& name) const {
  Document document = open_scenario(name);
  for (const auto& [key, value] : arguments.assignments("set"))
    override_key(document, key, parse_value(value), {"--set", {}});
  return document;
}

Scenario Invocation::scenario(const std::string& name) {
  Scenario scenario = read_scenario(scenario_document(name), console_);
  warn_of(scenario, scenario.name, console_);
  inputs_.insert(inputs_.end(), scenario.files.begin(), scenario.files.end());
  return scenario;
}

u64 Invocation::seed() const {
  return arguments.whole("seed", 0, std::numeric_limits<u64>::max()).value_or(1);
}

JobSettings Invocation::settings() const {
  const Budget budget{arguments.whole("frames", 1, limits::kFrames),
                      arguments.number("precision", kPrecisionRange),
                      arguments.number("relative-precision", kRelativePrecisionRange)};
  if (budget.frames && budget.precision) refuse("--frames and --precision each say when to stop; keep one");
  if (budget.relative_precision && (budget.frames || budget.precision))
    refuse("--{} and --relative-precision each say when to stop; keep one",
           budget.frames ? "frames" : "precision");
  Training training;
  for (const TrainingOption& option : kTrainingOptions)
    training.*option.value = arguments.number(option.flag(), option.range);
  const std::string sampling = arguments.text("sampling").value_or("plain");
  if (std::ranges::count(kSamplings, sampling) == 0)
    refuse("--sampling {}: must be plain or importance", shown(sampling));
  return {seed(),
          budget,
          training,
          arguments.has("exact"),
          arguments.has("per-device"),
          sampling == "plain" ? Sampling::plain : Sampling::importance};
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

std::optional<fs::path> Invocation::output_file(const std::string& flag) {
  const std::optional<std::string> name = arguments.text(flag);
  if (!name) return std::nullopt;
  const fs::path path = *name == "-" ? "/dev/stdout" : *name;
  check_not_an_input(path, inputs_);
  check_writable(path);
  const bool written_through = fs::exists(path) && !would_replace(path);
  if (!written_through &&
      std::ranges::any_of(outputs_, [&](const fs::path& other) { return is_same_file(path, other); }))
    refuse("{}: is named for two outputs; give each a file of its own", *name);
  if (is_one_of(format_ending(path),
                {".zip", ".xz", ".bz2", ".zst", ".xlsx", ".xls", ".npy", ".npz", ".mat", ".tsv", ".parquet"}))
    console_.warn(
        *name +
        ": gfra does not write that format, so this will be plain text; use .json, .csv, or either with .gz");
  return outputs_.emplace_back(path);
}

std::optional<fs::path> Invocation::figure_file(const std::string& flag) {
  std::optional<fs::path> path = output_file(flag);
  if (path) check_figure_path(*path);
  return path;
}

Runtime Invocation::begin(cuda::Share share) {
  backends_.emplace(backend_choice(), share);
  wind_up_on_signals();
  return {*backends_, console_};
}

void Invocation::print(const Output& output, bool as_it_is) const {
  console_.clear();
  console_.sum_up();
  if (!arguments.has("json")) {
    std::cout << (as_it_is ? output.text : wrapped(output.text));
    return;
  }
  Json document{
      {"format", kFormat}, {"version", kVersion}, {"stream", kStreamVersion}, {"command", arguments.rerun()}};
  document.update(output.json);
  std::cout << json_text(document, 2) << "\n";
}

}  // namespace gfra::core
