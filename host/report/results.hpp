// Results, as people read them and as scripts do.
#pragma once

#include "host/formats/document.hpp"
#include "host/jobs/compare.hpp"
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
Output description_output(const Scenario& scenario);
Output comparison_output(std::span<const ComparisonRow> rows, const CompareRequest& comparison);
/// `x` heads the points' own column.
Table curve_table(std::span<const CurvePoint> points, const std::string& x, const std::string& method,
                  const Scenario& scenario);
Table comparison_table(std::span<const ComparisonRow> rows);

struct SweepTables {
  Table results;  ///< The rows all of whose draws are done. Nothing in it varies from run to run.
  Table timings;
  bool complete = true;
};
/// Reads from the folder only the results that are not `known`.
SweepTables sweep_tables(const Folder& folder, const UnitResults& known, bool powers_in_dbm,
                         Monitor& monitor);

}  // namespace gfra::core
