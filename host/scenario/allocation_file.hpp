// Allocations on disk, as JSON or CSV.
#pragma once

#include "host/base/monitor.hpp"
#include "host/formats/document.hpp"
#include "host/formats/line_reader.hpp"
#include "host/scenario/allocation.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

/// Reads either format and checks it against the scenario, matching devices by id where both have ids.
Allocation read_allocation(const fs::path& path, const Scenario& scenario, Monitor& monitor);
Allocation read_allocation(ByteSource source, const Scenario& scenario, Monitor& monitor);
Allocation read_allocation(const Document& document, const Scenario& scenario, Monitor& monitor);

/// A CSV allocation as the document that its JSON form would be.
Document parse_allocation_csv(LineReader lines, const Scenario& scenario, Monitor& monitor);

/// Whether an allocation's `origin` marks it as the best so far of a run that was interrupted.
inline bool says_interrupted(const Json& origin) {
  return origin.contains("stopped_by") && origin["stopped_by"] == "interrupt";
}

Json law_json(const CopyLaw& law);
Json offsets_json(const PowerOffsets& offsets);
/// The keys of its file, with "uniform" in place of any rows.
Json allocation_without_rows(const Allocation& allocation, const Scenario& scenario);

/// Uniform rows are spelt out, as scripts expect, unless they have more entries than this.
inline constexpr u64 kMostSpeltEntries = 2'000'000;
std::string allocation_json(const Allocation& allocation, const Scenario& scenario, const Json& origin,
                            u64 most_spelt_entries = kMostSpeltEntries);

/// What `read_allocation` would make of the allocation's file, without the time that parsing takes.
Allocation as_read_back(const Allocation& allocation, const Scenario& scenario, const std::string& file_name);

/// CSV if the name ends in .csv or .csv.gz, and JSON otherwise. No digit is lost. `origin` is kept in JSON;
/// a CSV keeps only that it was interrupted.
void write_allocation(const fs::path& path, const Allocation& allocation, const Scenario& scenario,
                      const Json& origin);

}  // namespace gfra::core
