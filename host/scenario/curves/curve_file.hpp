// A code's error curve, from whatever a link simulator has left.
#pragma once

#include "host/base/monitor.hpp"
#include "host/formats/field.hpp"
#include "host/scenario/code.hpp"

namespace gfra::core {

/// As the file has it, unchecked.
struct GivenCurve {
  std::string name;  ///< For messages.
  std::vector<CurveSample> samples = {};
  std::vector<std::string> places = {};  ///< By sample.
  bool per_bit = false;                  ///< What stands for the SINR is Eb/N0.
  std::vector<std::string> warnings = {};
  std::string fading = {};  ///< If it says that it was simulated under fading, its word for that.
};

/// Whether each SINR comes once, and the rate never rises by more than a simulation's noise could.
bool is_one_curve(std::vector<CurveSample> samples);

/// From delimited text, JSON, a table as AFF3CT or Sionna prints it, or NumPy's or MATLAB's arrays.
GivenCurve read_curve_file(const Field& field, Monitor& monitor);

}  // namespace gfra::core
