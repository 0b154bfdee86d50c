// A channel's coefficients: listed in the scenario, or in a file whose axes and columns may be in any order.

#include <fmt/ranges.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/formats/array_formats.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/device_ids.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

constexpr Range kCoefficientPart{-1e50, 1e50};

/// The axes in the order that the model keeps them. The part is the real or the imaginary one.
const std::vector<std::string> kAxisNames{"device", "antenna", "part"};

/// Which half of a complex number a heading names.
enum class Part : std::uint8_t { real, imaginary, magnitude, phase };

Part part_named(const std::string& heading) {
  const std::string name = lower_case(heading);
  const auto has_any = [&](std::initializer_list<std::string_view> words) {
    return std::ranges::any_of(words, [&](std::string_view word) { return contains(name, word); });
  };
  if (has_any({"im"}) || name.starts_with('q') || name.ends_with("_q")) return Part::imaginary;
  if (has_any({"abs", "mag", "amp", "mod", "rho", "|"})) return Part::magnitude;
  return has_any({"pha", "phi", "arg", "ang", "theta"}) ? Part::phase : Part::real;
}

/// The columns of one part, by the antenna number in their headings.
std::vector<std::size_t> columns_of(const NumberTable& table, Part part) {
  std::vector<std::size_t> columns;
  for (std::size_t column = 0; column < table.header.size(); ++column) {
    if (part_named(table.header[column]) == part) columns.push_back(column);
  }
  std::ranges::stable_sort(columns, {}, [&](std::size_t column) {
    std::string digits = table.header[column];
    std::erase_if(digits, [](char c) { return !is_digit(c); });
    return parse_plain_number(digits).value_or(0);
  });
  return columns;
}

std::complex<double> from_polar(const NumberTable& table, std::size_t row, std::size_t magnitude_column,
                                std::size_t phase_column) {
  const double magnitude = table.values[row * table.columns() + magnitude_column];
  const double phase = table.values[row * table.columns() + phase_column];
  const std::string& phase_heading = table.header[phase_column];
  const bool in_decibels = contains(lower_case(table.header[magnitude_column]), "db");
  const bool in_degrees = contains(lower_case(phase_heading), "deg") || contains(phase_heading, "\u00B0");
  if (!in_decibels && magnitude < 0) {
    refuse("{}: {} = {} is negative; if it is in decibels, add _db to its heading", table.place(row),
           printable(table.header[magnitude_column], 60), magnitude);
  }
  if (!in_degrees && !contains(lower_case(phase_heading), "rad") &&
      std::abs(phase) > 2 * std::numbers::pi + 0.01) {
    refuse("{}: {} = {} is more than a full turn in radians; add _deg or _rad to its heading",
           table.place(row), printable(phase_heading, 60), phase);
  }
  return std::polar(in_decibels ? std::pow(10, std::min(magnitude, 1000.0) / 20) : magnitude,
                    in_degrees ? phase * std::numbers::pi / 180 : phase);
}

/// Turns columns headed re0, re1, im0, im1 or abs0, phase0, ... into a complex number for each antenna.
void combine_named_columns(NumberTable& table) {
  const std::vector<std::size_t> phases = columns_of(table, Part::phase);
  const bool polar = !phases.empty();
  const std::vector<std::size_t> second = polar ? phases : columns_of(table, Part::imaginary);
  const std::vector<std::size_t> first = columns_of(table, polar ? Part::magnitude : Part::real);
  if (second.empty() || first.size() != second.size() || 2 * first.size() != table.columns()) {
    if (!polar && columns_of(table, Part::magnitude).empty()) return;
    refuse(
        "{}: the columns {} do not pair up; give each antenna a magnitude and a phase, as in abs0 and phase0",
        table.name, printable(fmt::format("{}", fmt::join(table.header, ", ")), 200));
  }
  std::vector<double> values;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double* const cells = &table.values[row * table.columns()];
    for (std::size_t antenna = 0; antenna < first.size(); ++antenna) {
      const std::complex<double> h = polar ? from_polar(table, row, first[antenna], second[antenna])
                                           : std::complex(cells[first[antenna]], cells[second[antenna]]);
      values.insert(values.end(), {h.real(), h.imag()});
    }
  }
  table.values = std::move(values);
  table.shape[1] = first.size();
  table.complex = true;
}

/// Works out which of a file's axes is which, from their sizes or from the `axes` key.
class AxisOrder {
 public:
  AxisOrder(const Field& field, const NumberTable& table, Scenario& scenario)
      : field_(field),
        table_(table),
        scenario_(scenario),
        sizes_{scenario.devices(), scenario.antennas, table.complex ? 1U : 2U} {
    std::ranges::copy_if(table.shape, std::back_inserter(shape_),
                         [](std::size_t extent) { return extent > 1; });
    for (std::size_t axis = 0; axis < sizes_.size(); ++axis) {
      if (sizes_[axis] > 1) axes_.push_back(axis);
    }
  }

  /// The table's values by device, then antenna, then part.
  std::vector<double> arrange() {
    const bool stated = field_.is_table() && field_["axes"];
    // A row for each device, of (re, im) pairs, is the usual CSV.
    const bool pairs = !table_.complex && shape_.size() < axes_.size() && table_.rows() == sizes_[0] &&
                       table_.columns() == 2 * sizes_[1];
    if (pairs && !stated) return table_.values;
    const std::vector<std::size_t> stored = stated ? stated_axes() : axes_by_size();
    std::vector<std::size_t> order(stored.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t position) { return stored[position]; });
    return transposed(table_.values, shape_, order, table_.complex ? 2 : 1);
  }

 private:
  [[nodiscard]] bool fits(const std::vector<std::size_t>& stored) const {
    return std::ranges::equal(stored, shape_, {}, [&](std::size_t axis) { return sizes_[axis]; });
  }

  static std::string spelt(const std::vector<std::size_t>& axes) {
    std::string names;
    for (const std::size_t axis : axes) names += (names.empty() ? "\"" : ", \"") + kAxisNames[axis] + '"';
    return "{file = \"...\", axes = [" + names + "]}";
  }

  [[nodiscard]] std::vector<std::size_t> stated_axes() const {
    std::vector<std::size_t> stored;
    for (const Field& name : field_["axes"].one_or_more()) {
      if (const std::size_t axis = name.choice(kAxisNames); sizes_[axis] > 1) stored.push_back(axis);
    }
    if (!std::ranges::is_permutation(stored, axes_) || !fits(stored)) refuse_shape();
    return stored;
  }

  [[nodiscard]] std::vector<std::size_t> axes_by_size() {
    std::vector<std::vector<std::size_t>> fitting;
    std::vector<std::size_t> stored = axes_;
    do {
      if (fits(stored)) fitting.push_back(stored);
    } while (std::ranges::next_permutation(stored).found);
    if (fitting.empty()) refuse_shape();
    if (fitting.size() > 1 && fitting[0] != axes_) {
      field_.refuse(fmt::format(
          "{} has the shape ({}), which its axes could give in more than one order; say which, as in {}",
          table_.name, fmt::join(table_.shape, ", "), spelt(fitting[0])));
    }
    if (sizes_[0] == sizes_[1] && sizes_[0] > 1 && table_.header.empty()) {
      scenario_.warnings.push_back(
          fmt::format("{}: there are as many devices as antennas, so the first axis is taken as the devices; "
                      "to say so, or otherwise, write {}",
                      table_.name, spelt(axes_)));
    }
    return fitting[0];
  }

  [[noreturn]] void refuse_shape() const {
    field_.refuse(
        fmt::format("{} has the shape ({}), of {} numbers; {} devices on {} antennas need a row each, of {} "
                    "complex numbers or (re, im) pairs",
                    table_.name, fmt::join(table_.shape, ", "), table_.complex ? "complex" : "real",
                    sizes_[0], sizes_[1], sizes_[1]));
  }

  const Field& field_;
  const NumberTable& table_;
  Scenario& scenario_;
  std::vector<std::size_t> sizes_;  ///< By axis of the model.
  std::vector<std::size_t> axes_;   ///< Those of them that are longer than one.
  std::vector<std::size_t> shape_;  ///< The file's, less its axes of length one.
};

std::vector<double> parts_from_file(const Field& field, Scenario& scenario, Monitor& monitor) {
  const TableLimit limit{
      limits::kDevices, 2 * limits::kCoefficients,
      fmt::format("{} devices and {} coefficients", limits::kDevices, limits::kCoefficients)};
  NumberTable table = read_number_table(field, {limit}, monitor, {"axes"});
  table.check(kCoefficientPart, field.key());
  const std::size_t needed = std::size_t{2} * scenario.devices() * scenario.antennas;
  if (table.first_row_may_be_header && table.values.size() - table.columns() == needed)
    table.drop_first_row();
  combine_named_columns(table);
  // With a row for each antenna, the ids are not of devices.
  if (table.columns() != std::size_t{2} * scenario.antennas) table.ids.clear();
  order_by_device(table, scenario);
  return AxisOrder(field, table, scenario).arrange();
}

std::vector<double> parts_from_list(const Field& field, const Scenario& scenario) {
  if (field.list_size() != scenario.devices()) {
    field.refuse(
        fmt::format("has {} rows for {} devices; give one for each", field.list_size(), scenario.devices()));
  }
  std::vector<double> parts;
  for (const Field& device : field.one_or_more()) {
    if (device.list_size() != scenario.antennas) {
      device.refuse(fmt::format("has {} entries, and antennas = {}; give [re, im] for each antenna",
                                device.list_size(), scenario.antennas));
    }
    for (const Field& antenna : device.one_or_more()) {
      const std::vector<double> pair = antenna.numbers(kCoefficientPart);
      if (pair.size() != 2) antenna.refuse("must be [re, im]");
      parts.insert(parts.end(), pair.begin(), pair.end());
    }
  }
  return parts;
}

}  // namespace

std::vector<std::complex<double>> read_coefficients(const Field& field, Scenario& scenario,
                                                    Monitor& monitor) {
  const std::vector<double> parts =
      names_file(field) ? parts_from_file(field, scenario, monitor) : parts_from_list(field, scenario);
  std::vector<std::complex<double>> coefficients;
  double gain = 0;
  for (std::size_t index = 0; index < parts.size(); index += 2) {
    gain += std::norm(coefficients.emplace_back(parts[index], parts[index + 1]));
    if (coefficients.size() % scenario.antennas != 0) continue;
    if (gain < kPositive.least)
      field.refuse(fmt::format("device {} has a channel of zero; remove the device, or give it one",
                               index / 2 / scenario.antennas));
    gain = 0;
  }
  return coefficients;
}

}  // namespace gfra::core
