// The parts of the module gfra._native. It is private: python/gfra is what users see, and _native.pyi there
// gives its signatures.
#pragma once

#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "python/native/watch.hpp"

namespace gfra::python {

/// A scenario keeps its document, so that it can be changed, pickled and swept.
struct Scenario {
  core::Document document;
  core::Scenario network;

  static Scenario read(core::Document document, nb::handle watcher);
};

/// The keys of an allocation, or a function's options, to be checked as a file's are.
inline core::Document document_of(const char* name, nb::handle keys) { return {name, {}, to_json(keys), {}}; }
inline core::Document allocation_document(nb::handle keys) { return document_of("gfra.Allocation", keys); }

void bind_scenarios(nb::module_& module);
void bind_jobs(nb::module_& module);
void bind_results(nb::module_& module);
void bind_charts(nb::module_& module);

}  // namespace gfra::python
