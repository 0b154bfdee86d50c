// Values on their way between Python and the host's documents. All of these need the GIL.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include "host/formats/document.hpp"
#include "host/report/table.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::python {

namespace nb = nanobind;

/// From nested dictionaries and sequences of numbers, text, paths and NumPy values. `bytes` stay bytes.
core::Json to_json(nb::handle value);

nb::object to_python(const core::Json& value);

/// With a replacement for any byte that is not UTF-8.
nb::object to_text(std::string_view text);

/// A NumPy array that owns the values.
template <class Value>
nb::object to_array(std::vector<Value> values, std::initializer_list<std::size_t> shape) {
  auto owned = std::make_unique<std::vector<Value>>(std::move(values));
  Value* const data = owned->data();
  const nb::capsule owner(owned.release(),
                          [](void* vector) noexcept { delete static_cast<std::vector<Value>*>(vector); });
  return nb::cast(nb::ndarray<nb::numpy, Value>(data, shape, owner));
}

template <class Value>
nb::object to_array(const std::vector<Value>& values) {
  return to_array(values, {values.size()});
}

/// A table is a dictionary of columns in Python. A cell is a number, text, or None.
nb::object to_python(const core::Table& table);
core::Table to_table(nb::handle columns);

/// An allocation is a dictionary with the keys of its file.
nb::dict to_python(const core::Allocation& allocation, const core::Scenario& scenario);

}  // namespace gfra::python
