// Allocations on disk, as JSON or CSV.
#pragma once

#include "host/base/monitor.hpp"
#include "host/formats/document.hpp"
#include "host/scenario/allocation.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

/// Reads either format and checks it against the scenario, matching devices by id where both have ids.
Allocation read_allocation(const fs::path& path, const Scenario& scenario, Monitor& monitor);
Allocation read_allocation(const Document& document, const Scenario& scenario, Monitor& monitor);

/// A CSV allocation as the document that its JSON form would be.
Document parse_allocation_csv(const fs::path& path);

/// CSV if the name ends in .csv, and JSON otherwise. No digit is lost. `origin` is kept in JSON, as it is.
void write_allocation(const fs::path& path, const Allocation& allocation, const Scenario& scenario,
                      const Json& origin);

}  // namespace gfra::core
