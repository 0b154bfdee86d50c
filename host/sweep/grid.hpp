// The shape of a sweep: its points, methods and draws. It is all that `merge` needs to know.
#pragma once

#include <string>
#include <vector>

#include "host/formats/document.hpp"
#include "kernels/model/portable.hpp"

namespace gfra::core {

/// One method on one channel draw of one point: the piece of work that is saved when done.
struct Unit {
  u64 point;
  u64 method;
  u64 draw;
};

/// A job array's part of the units: those whose number is `index` modulo `count`.
struct Shard {
  u64 index = 0;
  u64 count = 1;
};

struct Grid {
  Json axes = Json::object();  ///< Each key's list of values. The last key varies fastest.
  std::vector<std::string> methods;
  u64 draws = 1;

  [[nodiscard]] u64 points() const;
  [[nodiscard]] u64 units() const { return points() * methods.size() * draws; }

  /// Units are numbered method by method, so that dealing them out gives each shard some of every method.
  [[nodiscard]] Unit unit(u64 number) const {
    return {number / draws % points(), number / draws / points(), number % draws};
  }

  [[nodiscard]] u64 number(Unit unit) const {
    return (unit.method * points() + unit.point) * draws + unit.draw;
  }

  /// Each key's value at a point.
  [[nodiscard]] Json settings(u64 point) const;
  /// As in "slots=2 sinr_threshold_db=3".
  [[nodiscard]] std::string label(u64 point) const;
  [[nodiscard]] std::string label(Unit unit) const;
  /// Depends on what the point is, and not on where it stands in the grid.
  [[nodiscard]] std::string id(u64 point) const;

  bool operator==(const Grid&) const = default;
};

/// JSON has no infinity, so a grid's is stored as "inf", which is also its canonical text. Version 1.0.0
/// stored it as null, which no TOML value is.
Json with_infinity_as_text(Json value);

/// One spelling for each value, so that 2 and 2.0 are the same. Text is left bare.
std::string canonical_text(const Json& value);

}  // namespace gfra::core
