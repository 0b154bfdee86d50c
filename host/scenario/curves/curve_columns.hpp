// Which of a file's columns or arrays make an error curve, by their names.
#pragma once

#include "host/formats/csv.hpp"

namespace gfra::core {

struct CurveColumns {
  std::size_t sinr = 0;
  std::size_t rate = 1;
  std::optional<std::size_t> trials = {};  ///< If there are these, `rate` counts the errors among them.
  bool per_bit = false;
  std::vector<std::string> warnings = {};
};

/// Whether there are several names, and one is of an SINR or an Eb/N0.
bool heads_a_curve(const Row& names);
/// Whether one is of an error rate, of blocks or of bits.
bool heads_error_rates(const Row& names);

/// `chosen`, unless it is empty, is the user's name for the rates. A name may be a path, with dots.
CurveColumns find_curve_columns(const Row& names, const std::string& chosen, const std::string& place);

}  // namespace gfra::core
