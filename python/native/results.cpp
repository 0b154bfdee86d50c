// The jobs that end with a table.

#include "host/report/results.hpp"
#include "host/base/error.hpp"
#include "host/formats/output_file.hpp"
#include "host/scenario/allocation_file.hpp"
#include "host/sweep/run.hpp"
#include "python/native/bindings.hpp"

namespace gfra::python {
namespace {

using core::Document;
using core::Field;
using core::Json;
namespace fs = core::fs;

/// `given` is the name of a file, or a list of one allocation or of one for each draw.
core::GivenAllocation given_allocation(const std::string& name, const Json& given, core::Monitor& monitor) {
  if (given.is_string()) return core::allocation_in_file(name, given.get<std::string>(), monitor);
  return {name,
          [name, &given, &monitor](const core::Scenario& network, core::u64 draw) {
            return core::read_allocation(
                Document{"the allocation " + core::shown(name), {}, given[draw % given.size()], {}}, network,
                monitor);
          },
          given.size() > 1};
}

/// `allocations` has a dictionary for each scenario.
nb::tuple compare(const std::vector<const Scenario*>& scenarios, nb::handle keys, nb::handle allocations,
                  nb::handle watcher) {
  const Document document = document_of("gfra.compare", keys);
  const Json given = to_json(allocations);
  const Field root(document);
  const core::JobOptions options = core::read_job_options(root);
  core::CompareRequest request{
      {}, root["reference"] ? root["reference"].text() : "", options.draws, options.settings};
  for (std::size_t index = 0; root["methods"] && index < root["methods"].list_size(); ++index)
    request.methods.push_back(root["methods"].item(index).text());
  std::vector<core::ComparisonRow> rows;
  watch(watcher, options, [&](core::Runtime runtime) {
    for (std::size_t index = 0; index < scenarios.size(); ++index) {
      request.allocations.clear();
      for (const auto& entry : given[index].items())
        request.allocations.push_back(given_allocation(entry.key(), entry.value(), runtime.monitor));
      std::ranges::move(run_job(scenarios[index]->network, request, runtime), std::back_inserter(rows));
    }
  });
  if (rows.empty()) root["methods"].refuse("none of them applies; try search");
  return nb::make_tuple(to_python(core::comparison_table(rows)),
                        to_text(core::wrapped(core::comparison_output(rows, request).text)),
                        to_python(core::device_comparison_table(rows)), to_python(core::delay_table(rows)));
}

/// `allocations` gives each name a file's name and the folder that it is in.
core::Sweep read_sweep(const std::optional<fs::path>& file, const Scenario* scenario, nb::handle keys,
                       nb::handle allocations) {
  constexpr const char* kName = "gfra.sweep";
  core::SweepChanges changes{to_json(keys), {kName, {}}};
  const Json given = to_json(allocations);
  for (const auto& entry : given.items())
    changes.allocations.push_back(
        {entry.key(), {entry.value()[0], {kName, entry.value()[1].get<std::string>()}}});
  if (scenario != nullptr) changes.scenario = scenario->document;
  return core::read_sweep(file ? core::read_toml(*file) : Document{kName, {}, Json::object(), {}}, changes);
}

nb::tuple run_sweep(core::Sweep sweep, const fs::path& folder, nb::handle keys, nb::handle watcher) {
  const Document document = document_of("gfra.sweep", keys);
  const Field root(document);
  core::Shard shard;
  if (root["shard"]) {
    shard.count = root["shard"].item(1).whole(1, core::limits::kSweepUnits);
    shard.index = root["shard"].item(0).whole(0, shard.count - 1);
  }
  core::SweepTables tables;
  watch(watcher, core::read_job_options(root), [&](core::Runtime runtime) {
    core::store_arrays(sweep.scenario, folder / "inputs");
    tables = core::run_sweep_alone(sweep, folder, shard, runtime);
  });
  return nb::make_tuple(to_python(tables.results), to_python(tables.delays));
}

}  // namespace

void bind_results(nb::module_& module) {
  module.def("compare", compare);
  nb::class_<core::Sweep>(module, "Sweep")
      .def_static("read", read_sweep, nb::arg().none(), nb::arg().none(), nb::arg(), nb::arg())
      .def("points", [](const core::Sweep& sweep) { return sweep.grid.points(); })
      .def("draws", [](const core::Sweep& sweep) { return sweep.grid.draws; })
      .def("point_id", [](const core::Sweep& sweep, core::u64 point) { return sweep.grid.id(point); })
      .def("scenario", [](const core::Sweep& sweep, core::u64 point,
                          nb::handle watcher) { return Scenario::read(sweep.scenario_at(point), watcher); })
      .def("run", run_sweep);

  module.def("read_table", [](const fs::path& path) { return to_python(core::Table::read(path)); });
  module.def("write_table", [](nb::handle columns, const fs::path& path) {
    core::write_output(path, to_table(columns).csv());
  });
  module.def("table_text", [](nb::handle columns) { return to_text(to_table(columns).text()); });
}

}  // namespace gfra::python
