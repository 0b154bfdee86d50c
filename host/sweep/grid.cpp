#include "host/sweep/grid.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <set>

#include "host/base/strings.hpp"

namespace gfra::core {

u64 Grid::points() const {
  u64 count = 1;
  for (const Json& values : axes) count *= values.size();
  return count;
}

Json Grid::settings(u64 point) const {
  Json chosen = Json::object();
  u64 stride = points();
  for (const auto& axis : axes.items()) {
    stride /= axis.value().size();
    chosen[axis.key()] = axis.value()[point / stride % axis.value().size()];
  }
  return chosen;
}

std::string Grid::label(u64 point) const {
  const Json chosen = settings(point);
  std::string text;
  for (const auto& entry : chosen.items())
    text += (text.empty() ? "" : " ") + entry.key() + "=" + printable(canonical_text(entry.value()), 60);
  return text.empty() ? "(no grid)" : text;
}

std::string Grid::label(Unit unit) const {
  return fmt::format("{}, {}, draw {}", label(unit.point), methods[unit.method], unit.draw);
}

std::string Grid::id(u64 point) const {
  return fmt::format("{:016x}", fingerprint(canonical_text(settings(point))));
}

Json with_infinity_as_text(Json value) {
  if (value.is_null()) return "inf";
  if (value.is_number_float() && !std::isfinite(value.get<double>())) return canonical_text(value);
  if (!value.is_structured()) return value;
  for (Json& item : value) item = with_infinity_as_text(std::move(item));
  return value;
}

std::string canonical_text(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (value.is_number_float()) return fmt::format("{}", value.get<double>() + 0.0);
  if (!value.is_structured()) return value.dump();
  if (value.is_array()) {
    std::string text;
    for (const Json& item : value) text += (text.empty() ? "" : " ") + canonical_text(item);
    return "[" + text + "]";
  }
  std::set<std::string> entries;
  for (const auto& entry : value.items()) entries.insert(entry.key() + "=" + canonical_text(entry.value()));
  return fmt::format("{{{}}}", fmt::join(entries, " "));
}

}  // namespace gfra::core
