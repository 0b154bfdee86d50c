#include "host/formats/output_file.hpp"
#include "host/report/results.hpp"
#include "host/sweep/run.hpp"

namespace gfra::core {
namespace {

SweepTables gathered(const Folder& folder, const UnitResults& known, const Manifest& manifest,
                     Monitor& monitor) {
  const Sampling asked = manifest.identity.contains("sampling") ? Sampling::importance : Sampling::plain;
  const Grid& grid = folder.grid();
  SweepTables tables;
  std::vector<fs::path> unsound;
  for (u64 point = 0; point < grid.points(); ++point) {
    monitor.progress_or_stop("gathering results", point, grid.points());
    const Json settings = grid.settings(point);
    const auto start_row = [&](Table& table, u64 method) -> Table& {
      table.add_row();
      for (const auto& entry : settings.items()) {
        const Json& value = entry.value();
        table.set(entry.key(),
                  TableCell{canonical_text(value),
                            value.is_number() ? std::optional(value.get<double>()) : std::nullopt});
      }
      return table.set("method", grid.methods[method]);
    };
    for (u64 method = 0; method < grid.methods.size(); ++method) {
      std::vector<Figures> draws;
      bool shared_error = false;
      for (u64 draw = 0; draw < grid.draws; ++draw) {
        const Unit unit{point, method, draw};
        const auto found = known.find(grid.number(unit));
        const std::optional<UnitResult> result = found != known.end() ? found->second : folder.result(unit);
        tables.complete = tables.complete && result;
        if (!result || !result->left_out.empty()) continue;
        draws.push_back(result->figures);
        // `solve` reports the sampling of only one of the values that it tried.
        if (result->version == "1.2.0" && asked == Sampling::importance &&
            (result->figures.sampling == Sampling::importance || result->figures.value))
          unsound.push_back(folder.unit_file(unit, "result.json"));
        shared_error = shared_error || result->shared_error;
        start_row(tables.timings, method)
            .set("draw", static_cast<double>(draw))
            .set("frames", static_cast<double>(result->frames));
        tables.timings.set("seconds", result->seconds)
            .set("backend", result->backend)
            .set("host", result->host)
            .set("folder", "points/" + grid.id(point))
            .set("version", result->version)
            .set("gpu_share", result->gpu_share)
            .set("shares", result->shares);
      }
      if (draws.size() != grid.draws) continue;
      const Figures figures = mean_over_draws(draws, shared_error);
      start_row(tables.results, method)
          .set(figures, manifest.powers_in_dbm)
          .set_loss_and_load(figures)
          .set_optional(figures, asked);
      add_delay_rows(figures, [&]() -> Table& { return start_row(tables.delays, method); });
    }
  }
  if (!unsound.empty())
    monitor.warn(
        fmt::format("{}: {} of its results are from the importance sampling of gfra 1.2.0, which could miss "
                    "a cause of loss, and "
                    "should be run again. Run the sweep into a new folder; or delete the result files of "
                    "that version, which "
                    "timings.csv lists and the first of which is {}, and run it into this one",
                    folder.root().string(), unsound.size(), unsound.front().string()));
  return tables;
}

}  // namespace

SweepTables write_sweep_tables(const fs::path& root, const Manifest& manifest, const UnitResults& known,
                               bool even_if_incomplete, Monitor& monitor) {
  SweepTables tables = gathered({root, manifest.grid}, known, manifest, monitor);
  if (tables.results.rows() == 0 || !(tables.complete || even_if_incomplete)) return tables;
  tables.file = root / "results.csv";
  write_output(tables.file, tables.results.csv());
  write_output(root / "timings.csv", tables.timings.csv());
  if (tables.delays.rows() != 0) write_output(root / "delays.csv", tables.delays.csv());
  return tables;
}

SweepTables run_sweep_alone(const Sweep& sweep, const fs::path& folder, Shard shard, Runtime runtime) {
  const std::optional<SweepOutcome> outcome =
      run_sweep({[&] { return sweep; }, folder, shard}, nullptr, runtime);
  if (!outcome || outcome->stopped) throw Interrupted();
  SweepTables tables =
      write_sweep_tables(folder, outcome->manifest, outcome->results, shard.count == 1, runtime.monitor);
  outcome->require_no_failures(false);
  return tables;
}

}  // namespace gfra::core
