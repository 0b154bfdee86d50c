#include "python/native/values.hpp"

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::python {
namespace {

using core::Json;

std::string utf8_of(nb::handle text) {
  const auto bytes = nb::borrow<nb::bytes>(text.attr("encode")("utf-8", "surrogateescape"));
  return {bytes.c_str(), bytes.size()};
}

Json integer_json(nb::handle value) {
  if (std::int64_t narrow = 0; nb::try_cast(value, narrow)) return narrow;
  if (std::uint64_t wide = 0; nb::try_cast(value, wide)) return wide;
  return nb::cast<double>(nb::float_(value));
}

Json nested_json(nb::handle value, unsigned depth) {
  if (depth > core::limits::kNesting)
    core::refuse("a value is nested more than {} deep; check that it does not hold itself", depth - 1);
  if (PyFloat_Check(value.ptr())) return PyFloat_AsDouble(value.ptr());
  if (nb::isinstance<nb::bool_>(value)) return nb::cast<bool>(value);
  if (nb::isinstance<nb::int_>(value)) return integer_json(value);
  if (value.is_none()) return nullptr;
  if (nb::isinstance<nb::str>(value)) return utf8_of(value);
  if (nb::isinstance<nb::bytes>(value)) {
    const auto bytes = nb::borrow<nb::bytes>(value);
    const auto* const first = static_cast<const std::uint8_t*>(bytes.data());
    return Json::binary(std::vector(first, first + bytes.size()));
  }
  if (!nb::isinstance<nb::list>(value)) {
    if (nb::hasattr(value, "__fspath__")) return nested_json(value.attr("__fspath__")(), depth);
    // Its `tolist` would give a bare count of some unit.
    if (core::is_one_of(
            utf8_of(nb::str(nb::getattr(nb::getattr(value, "dtype", nb::none()), "kind", nb::none()))),
            {"m", "M"}))
      core::refuse("{}: is a time; give a plain number", core::shown(utf8_of(nb::repr(value))));
    if (nb::hasattr(value, "is_integer") && nb::hasattr(value, "__index__"))
      return integer_json(value.attr("__index__")());
    // NumPy's long double has no Python type, so its `tolist` gives it back as it was.
    if (nb::hasattr(value, "is_integer")) return nb::cast<double>(nb::float_(value));
    if (nb::hasattr(value, "tolist")) return nested_json(value.attr("tolist")(), depth + 1);
    if (nb::hasattr(value, "items")) {
      Json table = Json::object();
      for (const nb::handle item : value.attr("items")())
        table[utf8_of(nb::str(nb::object(item[0])))] = nested_json(nb::object(item[1]), depth + 1);
      return table;
    }
    if (!nb::hasattr(value, "__iter__"))
      core::refuse("{}: must be a real number, text, a list, a dictionary or an array",
                   core::shown(utf8_of(nb::repr(value))));
  }
  Json list = Json::array();
  for (const nb::handle item : value) list.push_back(nested_json(item, depth + 1));
  return list;
}

}  // namespace

Json to_json(nb::handle value) { return nested_json(value, 0); }

nb::object to_text(std::string_view text) {
  return nb::bytes(text.data(), text.size()).attr("decode")("utf-8", "replace");
}

nb::object to_python(const Json& value) {
  if (value.is_boolean()) return nb::cast(value.get<bool>());
  if (value.is_number_unsigned()) return nb::cast(value.get<std::uint64_t>());
  if (value.is_number_integer()) return nb::cast(value.get<std::int64_t>());
  if (value.is_number()) return nb::cast(value.get<double>());
  if (value.is_string()) return to_text(value.get_ref<const std::string&>());
  if (value.is_array()) {
    nb::list list;
    for (const Json& item : value) list.append(to_python(item));
    return list;
  }
  if (!value.is_object()) return nb::none();
  nb::dict table;
  for (const auto& entry : value.items()) table[to_text(entry.key())] = to_python(entry.value());
  return table;
}

nb::object to_python(const core::Table& table) {
  Json columns = Json::object();
  for (const std::string& column : table.columns()) {
    Json& cells = columns[column] = Json::array();
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const core::TableCell cell = table.at(row, column);
      // As a reader of the CSV would take it: whole, if that is how it is written.
      const bool whole = cell.number && cell.text.size() < 16 &&
                         cell.text.find_first_not_of("-0123456789") == std::string::npos;
      const bool yes_or_no =
          core::is_one_of(column, {"bistable", "settled"}) && core::is_one_of(cell.text, {"true", "false"});
      cells.push_back(yes_or_no           ? Json(cell.text == "true")
                      : whole             ? Json(std::stoll(cell.text))
                      : cell.number       ? Json(*cell.number)
                      : cell.text.empty() ? Json()
                                          : Json(cell.text));
    }
  }
  return to_python(columns);
}

core::Table to_table(nb::handle columns) {
  const Json all = to_json(columns);
  core::Table table;
  for (std::size_t row = 0; !all.empty() && row < all.front().size(); ++row) {
    table.add_row();
    for (const auto& column : all.items()) {
      const Json& cell = column.value().at(row);
      table.set(column.key(), cell.is_number()    ? core::TableCell::of(cell.get<double>())
                              : cell.is_string()  ? core::TableCell::of(cell.get<std::string>())
                              : cell.is_boolean() ? core::TableCell::of(cell.dump())
                                                  : core::TableCell());
    }
  }
  return table;
}

nb::dict to_python(const core::Allocation& allocation, const core::Scenario& scenario) {
  nb::dict keys;
  if (scenario.has_powers()) keys["powers"] = to_array(allocation.powers);
  if (!allocation.offsets.empty())
    keys["power_offsets_db"] = to_python(core::offsets_json(allocation.offsets));
  if (allocation.has_patterns()) {
    Json patterns = Json::array();
    for (core::u32 device = 0; device < allocation.devices(); ++device)
      patterns.emplace_back(allocation.patterns[device]);
    keys["patterns"] = to_python(patterns);
  } else if (allocation.repeats()) {
    keys["copies"] = to_python(core::law_json(allocation.copies));
  } else if (allocation.is_one_slot()) {
    keys["slots"] = to_array(std::vector<std::int64_t>(allocation.choices.begin(), allocation.choices.end()));
  } else if (!allocation.is_uniform()) {
    keys["slot_probabilities"] = to_array(allocation.rows(), {allocation.devices(), allocation.slots});
  }
  return keys;
}

}  // namespace gfra::python
