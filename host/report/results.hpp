// Results, as people read them and as scripts do.
#pragma once

#include "host/formats/document.hpp"
#include "host/jobs/compare.hpp"
#include "host/jobs/solve.hpp"
#include "host/report/table.hpp"
#include "host/sweep/folder.hpp"

namespace gfra::core {

/// One result in both forms.
struct Output {
  Json json = Json::object();
  std::string text;
};

/// To as many places as its interval makes meaningful.
std::string estimate_text(Estimate estimate, int least_places = 4);
Json estimate_json(Estimate estimate);

Output allocation_output(const Scenario& scenario, const ScoredAllocation& result);
Output solve_output(const Target& target, const SolveResult& result);
Output description_output(const Scenario& scenario);
/// Normalised throughput alone: a row for each method, and a column for each scenario.
std::string comparison_summary(std::span<const ComparisonRow> rows);
Output comparison_output(std::span<const ComparisonRow> rows, const CompareRequest& comparison);
/// `x` heads the points' own column.
Table curve_table(std::span<const CurvePoint> points, const std::string& x, const std::string& method,
                  const Scenario& scenario);
Table comparison_table(std::span<const ComparisonRow> rows);
/// A row for each method and delay: see `add_delay_rows`.
Table delay_table(std::span<const ComparisonRow> rows);
/// A row for each method and device that sends, and for each draw.
Table device_comparison_table(std::span<const ComparisonRow> rows);

/// A row for each device, with empty cells for the success of one that never sends.
Table device_table(const Scenario& scenario, const ScoredAllocation& result);

struct SweepTables {
  Table results;  ///< The rows all of whose draws are done. Nothing in it varies from run to run.
  Table timings;
  Table delays;  ///< With retransmissions.
  bool complete = true;
  fs::path file = {};  ///< Where the results were written, if they were.
};

/// Gathers a sweep's results, reading only those that are not `known`, and writes its CSV files. A shard
/// leaves them to whoever sees the whole sweep done, so that no part is taken for the whole.
SweepTables write_sweep_tables(const fs::path& root, const Manifest& manifest, const UnitResults& known,
                               bool even_if_incomplete, Monitor& monitor);

/// For the libraries: runs a sweep in this process and writes its tables. Throws if it is stopped or a piece
/// fails.
SweepTables run_sweep_alone(const Sweep& sweep, const fs::path& folder, Shard shard, Runtime runtime);

}  // namespace gfra::core
