#include "host/sweep/run.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include <thread>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/output_file.hpp"
#include "host/sweep/work_loop.hpp"

namespace gfra::core {
namespace {

/// Rank 0 has just made the folder, and a network file system may take a minute to show it elsewhere.
bool await_folder(const fs::path& folder, Monitor& monitor) {
  constexpr double kMostSeconds = 75;
  for (const Stopwatch watch; watch.seconds() < kMostSeconds;
       std::this_thread::sleep_for(std::chrono::milliseconds(100))) {
    if (exists_afresh(folder / "sweep.json") || monitor.stop_requested()) return true;
    monitor.progress("waiting to see the folder", watch.seconds() / kMostSeconds);
  }
  return false;
}

/// A sweep must not write over its inputs, nor over results that were made read-only.
void check_inputs(const fs::path& folder, std::span<const fs::path> inputs) {
  for (const char* name : {"results.csv", "timings.csv", "delays.csv", "sweep.json"})
    check_not_an_input(folder / name, inputs);
  for (const char* name : {"results.csv", "timings.csv", "delays.csv"}) check_not_read_only(folder / name);
  for (const fs::path& input : inputs) {
    if (is_within(input, folder / "points"))
      refuse("{}: is among the files that this sweep writes; copy it out of {}", input.string(),
             folder.string());
  }
}

/// Ranks deal in the numbers of units, so they must agree on more than a folder's runs need to.
Identity identity_for_ranks(const Manifest& manifest) {
  Identity identity = manifest.identity;
  identity.insert({{"version of gfra", kVersion},
                   {"grid", canonical_text(with_infinity_as_text(manifest.grid.axes))},
                   {"order of the grid's keys", manifest.grid.label(0)},
                   {"list of methods", fmt::format("{}", fmt::join(manifest.grid.methods, ", "))},
                   {"number of draws", std::to_string(manifest.grid.draws)}});
  return identity;
}

void run_as_helper(const SweepRun& run, Transport& transport, Runtime runtime) {
  const auto [order, roots_sweep] = await_start_order(transport);
  if (order == StartOrder::do_not_start) return;
  const Sweep sweep = run.read();
  const Manifest manifest{sweep.identity(data_files_of(sweep), runtime.monitor), sweep.grid};
  if (const std::string why = difference(roots_sweep, identity_for_ranks(manifest)); !why.empty())
    refuse("{}: rank {} on {} holds another sweep than rank 0: {}. Give every rank the same files",
           sweep.file.name, transport.ranks().rank, host_name(), printable(why, 600));
  if (!await_folder(run.folder, runtime.monitor)) {
    throw std::runtime_error(fmt::format("{}: rank {} on {} cannot see this folder; all ranks must share it",
                                         run.folder.string(), transport.ranks().rank, host_name()));
  }
  Folder::check(run.folder, manifest);
  const bool small_points = order == StartOrder::concurrent;
  LogCache logs;
  work_for_root(transport, runtime.monitor, [&](JobSource& jobs, Monitor& monitor) {
    work({sweep, Folder(run.folder, sweep.grid), logs, {runtime.backends, monitor}}, jobs, small_points);
  });
}

/// Everything before the first job. Only rank 0 does it.
struct Preparation {
  Sweep sweep;
  LogCache logs;
  SweepOutcome outcome;
  StartOrder order = StartOrder::do_not_start;

  Preparation(const SweepRun& run, Monitor& monitor) : sweep(run.read()) {
    const std::map<std::string, fs::path> data_files = data_files_of(sweep);
    const PointSurvey survey = survey_points(sweep, logs, monitor);
    outcome.manifest = {sweep.identity(data_files, monitor), sweep.grid, run.shard.count,
                        survey.powers_in_dbm};
    const Folder folder(run.folder, sweep.grid);
    const bool has_folder = !run.folder.empty();
    std::vector<fs::path> inputs{sweep.file.file, sweep.scenario.file};
    std::erase(inputs, fs::path());
    for (const auto& [name, path] : data_files) inputs.push_back(path);
    if (has_folder && !run.dry_run) check_inputs(run.folder, inputs);
    if (has_folder)
      (run.dry_run ? Folder::check(run.folder, outcome.manifest)
                   : Folder::claim(run.folder, outcome.manifest));
    std::set<u64> points;
    for (u64 number = run.shard.index; number < sweep.grid.units(); number += run.shard.count) {
      const Unit unit = sweep.grid.unit(number);
      points.insert(unit.point);
      monitor.progress_or_stop("looking for results", number, sweep.grid.units());
      if (std::optional<UnitResult> result = has_folder ? folder.result(unit) : std::nullopt) {
        outcome.results.emplace(number, std::move(*result));
      } else if (survey.failures[unit.point].empty()) {
        outcome.to_do.push_back(number);
      }
    }
    for (const u64 point : points) {
      monitor.progress_or_stop("preparing the folder", point, sweep.grid.points());
      if (!survey.failures[point].empty()) {
        outcome.failures.push_back(sweep.grid.label(point) + ": " + survey.failures[point]);
        if (!run.dry_run)
          monitor.warn_once("a point that cannot run", sweep.grid.label(point),
                            "will not run " + outcome.failures.back());
      } else if (!run.dry_run) {
        folder.describe_point(sweep, point);
        remove_stale_drafts(folder.point_folder(point));
      }
    }
    if (!run.dry_run) order = survey.light ? StartOrder::concurrent : StartOrder::one_at_a_time;
  }
};

}  // namespace

void SweepOutcome::require_no_failures(bool dry_run) const {
  if (failures.empty()) return;
  const std::string list = fmt::format("\n  {}", fmt::join(failures, "\n  "));
  throw std::runtime_error(fmt::format("{} of the sweep's pieces {}:{}", failures.size(),
                                       dry_run ? "would fail" : "failed, and their rows are left out",
                                       list.substr(0, 20'000)));
}

std::optional<SweepOutcome> run_sweep(const SweepRun& run, Transport* transport, Runtime runtime) {
  if (transport != nullptr && transport->ranks().rank != 0) {
    run_as_helper(run, *transport, runtime);
    return std::nullopt;
  }
  std::optional<Preparation> prepared;
  try {
    prepared.emplace(run, runtime.monitor);
  } catch (const std::exception&) {
    if (transport != nullptr) announce(*transport, StartOrder::do_not_start);
    throw;
  }
  Preparation& ready = *prepared;
  if (transport != nullptr) announce(*transport, ready.order, identity_for_ranks(ready.outcome.manifest));
  if (run.dry_run) return ready.outcome;

  const Folder folder(run.folder, ready.sweep.grid);
  Scheduler scheduler(folder, ready.outcome.to_do, runtime.monitor);
  {
    std::jthread server;
    if (transport != nullptr)
      server =
          std::jthread(serve_ranks, std::ref(*transport), std::ref(scheduler), std::cref(runtime.monitor));
    PartMonitor monitor(runtime.monitor, &scheduler.stopping());
    work({ready.sweep, folder, ready.logs, {runtime.backends, monitor}}, scheduler,
         ready.order == StartOrder::concurrent);
  }
  const Scheduler::Outcome& ended = scheduler.outcome();
  if (!ended.write_error.empty()) throw WriteError(ended.write_error + ". What was finished is kept");
  for (const auto& [unit, why] : ended.failures)
    ready.outcome.failures.push_back(folder.grid().label(folder.grid().unit(unit)) + ": " + why);
  ready.outcome.results.insert(ended.results.begin(), ended.results.end());
  ready.outcome.stopped = ended.stopped;
  return ready.outcome;
}

}  // namespace gfra::core
