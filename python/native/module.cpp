#include "gfra/error.hpp"
#include "host/base/version.hpp"
#include "host/cli/commands.hpp"
#include "python/native/bindings.hpp"
#include "python/native/watch.hpp"

namespace gfra::python {
namespace {

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    PyErr_SetObject(nb::module_::import_("gfra._errors").attr("InputError").ptr(),
                    to_text(error.what()).ptr());
  } catch (const core::WriteError& error) {
    PyErr_SetObject(PyExc_OSError, to_text(error.what()).ptr());
  }
}

}  // namespace
}  // namespace gfra::python

NB_MODULE(_native, module) {
  namespace python = gfra::python;
  nanobind::register_exception_translator(python::translate);
  module.attr("version") = gfra::core::kVersion;
  module.def("run_program", [](nanobind::handle words) {
    return gfra::core::run_program(python::to_json(words).get<std::vector<std::string>>());
  });
  nanobind::module_::import_("atexit").attr("register")(nanobind::cpp_function(python::end_watched_work));
  python::bind_scenarios(module);
  python::bind_jobs(module);
  python::bind_results(module);
  python::bind_charts(module);
}
