// sweep and merge.

#include <csignal>
#include <map>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/cli/invocation.hpp"
#include "host/formats/numbers.hpp"
#include "host/sweep/run.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

Shard shard_of(const Arguments& arguments) {
  const std::optional<std::string> text = arguments.text("shard");
  if (!text) return {};
  const std::vector<std::string> parts = split(*text, '/');
  const double index = parse_plain_number(parts[0]).value_or(-1);
  const double count = parts.size() == 2 ? parse_plain_number(parts[1]).value_or(-1) : -1;
  if (!whole_numbers(1, limits::kSweepUnits).holds(count) || !Range{0, count - 1, true}.holds(index)) {
    refuse("--shard {}: must be I/N with I from 0 to N - 1, as in 0/8", shown(*text));
  }
  return {static_cast<u64>(index), static_cast<u64>(count)};
}

Output work_list(const SweepOutcome& outcome) {
  const Grid& grid = outcome.manifest.grid;
  std::map<std::pair<u64, u64>, u64> draws;
  for (const u64 number : outcome.to_do) ++draws[{grid.unit(number).point, grid.unit(number).method}];
  Output output{{{"units", grid.units()}, {"to_do", outcome.to_do.size()}, {"work", Json::array()}}, {}};
  Table table;
  for (const auto& [row, count] : draws) {
    output.json["work"].push_back({{"settings", with_infinity_as_text(grid.settings(row.first))},
                                   {"method", grid.methods[row.second]},
                                   {"draws", count}});
    table.add_row()
        .set("point", grid.label(row.first))
        .set("method", grid.methods[row.second])
        .set("draws", static_cast<double>(count));
  }
  output.text = (draws.empty() ? "" : table.text() + "\n") +
                fmt::format("{} points x {} methods x {} draws = {} units; {} to do\n", grid.points(),
                            grid.methods.size(), grid.draws, grid.units(), outcome.to_do.size());
  return output;
}

Output tables_output(const SweepTables& tables) {
  Output output{{{"complete", tables.complete}, {"rows", tables.results.rows()}}, {}};
  if (tables.file.empty()) return output;
  output.json["results"] = tables.file.string();
  output.text = fmt::format("{}: {} rows\n", tables.file.string(), tables.results.rows());
  return output;
}

Sweep sweep_of(const Arguments& arguments) {
  SweepChanges changes{Json::object(), {"--set", {}}};
  for (const auto& [name, file] : arguments.named_files("allocation"))
    changes.allocations.push_back({name, {file, {"--allocation", {}}}});
  for (const auto& [key, value] : arguments.assignments("set")) changes.keys[key] = parse_value(value);
  return read_sweep(read_toml(arguments.operands()[0]), changes);
}

int report(Invocation& call, const SweepRun& run, const SweepOutcome& outcome) {
  if (outcome.stopped) {
    call.monitor().warn("stopped, with the work so far saved; run the same command again to carry on");
    return 128 +
           SIGTERM;  // For a signal that reached another rank. One that reached this rank gives its own.
  }
  Output output = run.dry_run
                      ? work_list(outcome)
                      : tables_output(write_sweep_tables(run.folder, outcome.manifest, outcome.results,
                                                         run.shard.count == 1, call.monitor()));
  if (!run.dry_run) output.json["units_run"] = outcome.to_do.size();
  const bool whole_sweep = !run.dry_run && run.shard.count == 1;
  if (whole_sweep && outcome.failures.empty() && output.json["complete"] != true)
    throw std::runtime_error(run.folder.string() + ": some rows are missing; run the same command again");
  if (output.text.empty() && outcome.failures.empty()) {
    output.text = fmt::format("shard {}/{} is done; {}\n", run.shard.index, run.shard.count,
                              call.launch.unjoined() ? "the last to finish writes results.csv"
                                                     : "when all are, join them with gfra merge");
  }
  output.json["failures"] = outcome.failures;
  call.print(output);
  outcome.require_no_failures(run.dry_run);
  return 0;
}

}  // namespace

int run_sweep_command(Invocation& call) {
  const Arguments& arguments = call.arguments;
  const bool dry_run = arguments.has("dry-run");
  const Launch& launch = call.launch;
  const Ranks& ranks = launch.ranks;
  Transport* const transport = launch.transport.get();
  if (launch.unjoined() && dry_run && ranks.rank != 0) return 0;
  const bool shares_folder = launch.unjoined() && !dry_run;
  if (shares_folder && ranks.rank == 0)
    call.note(
        fmt::format("{}, so the {} tasks share the sweep through its folder", launch.why_no_mpi, ranks.size));
  const SweepRun run{[&] { return sweep_of(arguments); },
                     dry_run ? arguments.text("output").value_or("") : arguments.required("output"),
                     shares_folder ? Shard{ranks.rank, ranks.size} : shard_of(arguments), dry_run};
  const Runtime runtime = call.begin({ranks.rank_on_node, ranks.size_on_node});
  std::optional<SweepOutcome> outcome;
  const unsigned threads = call.threads() != 0 || ranks.size == 1
                               ? 0
                               : std::max(thread_count() / std::max(ranks.sharing_cores, 1U), 1U);
  try {
    with_threads(threads, [&] { outcome = run_sweep(run, transport, runtime); });
  } catch (const std::exception&) {
    // Rank 0 fails only once it has sent the others home. Any other rank leaves the launcher to end them.
    if (transport && ranks.rank == 0) transport->finish();
    throw;
  }
  if (transport) transport->finish();
  return outcome ? report(call, run, *outcome) : 0;
}

int run_merge(Invocation& call) {
  const fs::path target = call.arguments.required("output");
  const std::vector<fs::path> sources(call.arguments.operands().begin(), call.arguments.operands().end());
  const Manifest manifest = merge_folders(sources, target, call.monitor());
  require_complete({target, manifest.grid}, manifest.shards);
  call.print(tables_output(write_sweep_tables(target, manifest, {}, false, call.monitor())));
  return 0;
}

}  // namespace gfra::core
