// Scenarios, and allocations in files.

#include <nanobind/stl/complex.h>

#include "host/formats/csv.hpp"
#include "host/logs/repeats.hpp"
#include "host/report/results.hpp"
#include "host/scenario/allocation_file.hpp"
#include "host/scenario/read_scenario.hpp"
#include "python/native/bindings.hpp"

namespace gfra::python {
namespace {

using core::Document;
using core::Json;
namespace fs = core::fs;

constexpr const char* kScenarioName = "gfra.Scenario";

Scenario with_keys(Document document, nb::handle keys, nb::handle watcher) {
  core::override_keys(document, to_json(keys), {kScenarioName, {}});
  return Scenario::read(std::move(document), watcher);
}

nb::bytes pickled(const Scenario& scenario) {
  const Document& document = scenario.document;
  Json origins = Json::object();
  for (const auto& [key, origin] : document.origins)
    origins[key] = Json::array({origin.place, origin.folder.string()});
  const std::vector<std::uint8_t> bytes = Json::to_cbor(
      Json::array({document.name, document.folder.string(), document.root, origins, document.file.string()}));
  return nb::bytes(bytes.data(), bytes.size());
}

Scenario unpickled(const nb::bytes& bytes, nb::handle watcher) {
  const Json parts = Json::from_cbor(bytes.c_str(), bytes.c_str() + bytes.size());
  Document document{parts[0], parts[1].get<std::string>(), parts[2], {}, parts[4].get<std::string>()};
  for (const auto& entry : parts[3].items())
    document.origins[entry.key()] = {entry.value()[0], entry.value()[1].get<std::string>()};
  return Scenario::read(std::move(document), watcher);
}

nb::object facts_of(const Scenario& scenario) {
  const core::Scenario& network = scenario.network;
  return to_python(Json{{"name", network.name},
                        {"devices", network.devices()},
                        {"slots", network.slots},
                        {"antennas", network.antennas},
                        {"has_powers", network.has_powers()},
                        {"sinr_threshold", network.sinr_threshold},
                        {"noise_power", network.noise_power},
                        {"max_power", network.max_power},
                        {"mean_active", network.training->mean_active},
                        {"draw", network.channel.seed.draw}});
}

void bind_allocation_files(nb::module_& module) {
  module.def("read_allocation", [](const Scenario& scenario, const fs::path& path, nb::handle watcher) {
    core::Allocation allocation;
    watch(watcher, [&](core::Monitor& monitor) {
      allocation = core::read_allocation(path, scenario.network, monitor);
    });
    return to_python(allocation, scenario.network);
  });
  module.def("write_allocation",
             [](const Scenario& scenario, nb::handle keys, const fs::path& path, nb::handle watcher) {
               const Document document = allocation_document(keys);
               watch(watcher, [&](core::Monitor& monitor) {
                 core::write_allocation(path, core::read_allocation(document, scenario.network, monitor),
                                        scenario.network, {});
               });
             });
}

}  // namespace

Scenario Scenario::read(Document document, nb::handle watcher) {
  // Its files must be found again after a change of folder, or in another process.
  const fs::path here = fs::current_path();
  document.folder = here / document.folder;
  if (!document.file.empty()) document.file = here / document.file;
  for (auto& [key, origin] : document.origins) origin.folder = here / origin.folder;
  core::Scenario network;
  watch(watcher, core::JobOptions{.backend = core::BackendChoice::cpu}, [&](core::Runtime runtime) {
    network = core::read_scenario(document, runtime.monitor);
    for (const std::string& warning : network.warnings) runtime.monitor.warn(warning);
  });
  return {std::move(document), std::move(network)};
}

void bind_scenarios(nb::module_& module) {
  nb::class_<Scenario>(module, "Scenario")
      .def_static("of_keys",
                  [](nb::handle keys, nb::handle watcher) {
                    return with_keys({kScenarioName, {}, Json::object(), {}}, keys, watcher);
                  })
      .def_static("open",
                  [](const fs::path& name, nb::handle keys, nb::handle watcher) {
                    return with_keys(core::open_scenario(name), keys, watcher);
                  })
      .def_static("unpickle", unpickled)
      .def("with_keys", [](const Scenario& scenario, nb::handle keys,
                           nb::handle watcher) { return with_keys(scenario.document, keys, watcher); })
      .def("pickle", pickled)
      .def("facts", facts_of)
      .def("probabilities",
           [](const Scenario& scenario) { return to_array(scenario.network.training->probabilities); })
      .def("min_powers", [](const Scenario& scenario) { return to_array(scenario.network.min_powers); })
      .def("mean_gains", [](const Scenario& scenario) { return to_array(scenario.network.mean_gains); })
      .def("coefficients", [](const Scenario& scenario) { return to_array(scenario.network.coefficients); })
      .def("device_ids",
           [](const Scenario& scenario) { return to_python(Json(scenario.network.device_names())); })
      .def("description", [](const Scenario& scenario) {
        return to_text(core::wrapped(core::description_output(scenario.network).text));
      });
  module.def("column_key", [](const std::string& name) { return to_text(core::column_key(name)); });
  module.def("is_counter_name", [](const std::string& name) { return core::is_counter_name(name); });
  module.def("file_keys", [] { return to_python(Json(core::file_keys())); });
  module.def("built_ins", [] {
    Json summaries = Json::object();
    for (const core::BuiltIn& file : core::built_in_files())
      summaries[std::string(file.name)] = file.summary();
    return to_python(summaries);
  });
  bind_allocation_files(module);
}

}  // namespace gfra::python
