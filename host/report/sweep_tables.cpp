#include "host/report/results.hpp"

namespace gfra::core {

SweepTables sweep_tables(const Folder& folder, bool powers_in_dbm) {
  const Grid& grid = folder.grid();
  SweepTables tables;
  for (u64 point = 0; point < grid.points(); ++point) {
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
      bool on_log = false;
      for (u64 draw = 0; draw < grid.draws; ++draw) {
        const std::optional<UnitResult> result = folder.result({point, method, draw});
        tables.complete = tables.complete && result;
        if (!result || !result->left_out.empty()) continue;
        draws.push_back(result->figures);
        on_log = result->on_log;
        start_row(tables.timings, method)
            .set("draw", static_cast<double>(draw))
            .set("frames", static_cast<double>(result->frames));
        tables.timings.set("seconds", result->seconds)
            .set("backend", result->backend)
            .set("host", result->host)
            .set("folder", "points/" + grid.id(point));
      }
      if (draws.size() == grid.draws)
        start_row(tables.results, method).set(mean_over_draws(draws, on_log), powers_in_dbm);
    }
  }
  return tables;
}

}  // namespace gfra::core
