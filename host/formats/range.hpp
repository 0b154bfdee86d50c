// The values that a number may take.
#pragma once

#include <fmt/format.h>

#include <cmath>
#include <cstdint>
#include <string>

namespace gfra::core {

struct Range {
  double least;
  double most;
  bool whole = false;
  const char* words = nullptr;  ///< In place of the bounds, in a message.

  [[nodiscard]] bool holds(double value) const {
    return value >= least && value <= most && (!whole || value == std::floor(value));
  }
  [[nodiscard]] std::string describe() const {
    if (words != nullptr) return words;
    if (whole) return fmt::format("a whole number from {:.0f} to {:.0f}", least, most);
    return fmt::format("a number from {:g} to {:g}", least, most);
  }
};

constexpr Range whole_numbers(std::uint64_t least, std::uint64_t most) {
  return {static_cast<double>(least), static_cast<double>(most), true};
}

// The magnitudes leave room for any product of three to stay a normal double.
inline constexpr Range kProbability{0, 1, false, "a probability, from 0 to 1 (not a percentage)"};
inline constexpr Range kPositive{1e-100, 1e100, false, "a positive number on a linear scale (not dB)"};
inline constexpr Range kNotNegative{0, 1e100, false, "a number that is zero or more"};
inline constexpr Range kFinite{-1e100, 1e100, false, "a finite number"};
inline constexpr Range kDecibels{-1000, 1000};

}  // namespace gfra::core
