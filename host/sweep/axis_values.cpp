#include "host/sweep/axis_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

/// As a person would write it, to `digits` of `size`: 0.3, and not 0.30000000000000004.
double tidied(double value, double size, int digits) {
  if (size == 0) return 0;
  const double unit = std::pow(10, std::floor(std::log10(size)) + 1 - digits);
  return parse_plain_number(fmt::format("{:.{}g}", std::round(value / unit) * unit, digits)).value_or(value);
}

}  // namespace

bool is_range(const Field& field) { return field.is_table() && (field["from"] || field["to"]); }

Json range_values(const Field& range, const std::string& key) {
  range.allow({"from", "to", "step", "count", "scale"});
  const bool logarithmic = range["scale"] && range["scale"].choice({"linear", "log", "logarithmic"}) != 0;
  const Range ends = logarithmic ? Range{1e-100, 1e100, false, "above 0, on a log scale"} : kFinite;
  const double from = range["from"].number(ends);
  const double to = range["to"].number(ends);
  const double span = logarithmic ? std::log(to / from) : to - from;
  const std::optional<std::string> spacing = range.at_most_one({"step", "count"});
  if (!spacing) range.refuse("needs a step or a count, as in { from = 0, to = 15, step = 3 }");

  double count = 0;
  double step = 0;
  if (spacing == "count") {
    count = static_cast<double>(range["count"].whole(from == to ? 1 : 2, limits::kGridPoints));
    step = span / std::max(count - 1, 1.0);
  } else {
    const double given = range["step"].number(ends);
    step = std::copysign(logarithmic ? std::log(given) : given, span);
    if (step == 0)
      range["step"].refuse(logarithmic ? "goes nowhere; on a log scale it is a factor, such as 2"
                                       : "goes nowhere; use another");
    count = std::floor(span / step + 1e-9) + 1;
    if (count > limits::kGridPoints)
      range["step"].refuse(
          fmt::format("gives more than the limit of {} points; use a larger one", limits::kGridPoints));
  }
  Json values = Json::array();
  for (int index = 0; index < count; ++index) {
    const double along = index * step;
    double value = logarithmic ? from * std::exp(along) : from + along;
    value = logarithmic ? tidied(value, value, 9) : tidied(value, std::max(std::abs(from), std::abs(to)), 13);
    if (counts_things(key) && (logarithmic || spacing == "count")) value = std::round(value);
    const Json entry = value == std::floor(value) && std::abs(value) < 1e15
                           ? Json(static_cast<std::int64_t>(value))
                           : Json(value);
    if (values.empty() || values.back() != entry) values.push_back(entry);
  }
  return values;
}

}  // namespace gfra::core
