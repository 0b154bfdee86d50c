// How many frames are asked for, or how precise a result.
#pragma once

#include "host/estimators/figures.hpp"
#include "host/formats/range.hpp"
#include "host/scenario/traffic.hpp"

namespace gfra::core {

inline constexpr Range kPrecisionRange{1e-8, 1};

inline constexpr Range kRelativePrecisionRange{1e-6, 1, false, "a share from 1e-6 to 1, as in 0.1 for 10%"};

/// At most one of the three. With none, the number of frames suits the scenario.
struct Budget {
  std::optional<u64> frames;
  std::optional<double> precision;                ///< Of the normalised throughput.
  std::optional<double> relative_precision = {};  ///< Of the packet loss.
  std::optional<u64> most_packets = {};           ///< At which a precision that nobody asked for is given up.

  /// Under importance sampling the default is a relative precision.
  [[nodiscard]] Budget or_default(Sampling sampling) const;

  [[nodiscard]] bool adaptive() const { return precision || relative_precision; }
  [[nodiscard]] bool given() const { return frames || adaptive(); }

  /// The frame count at which the simulation first looks at its tally. Refuses one whose sums could overflow.
  [[nodiscard]] u64 first_look(const Traffic& traffic) const;

  /// About how many frames it will come to.
  [[nodiscard]] double likely_frames(const Traffic& traffic) const;
};

class Field;

/// From a table's `frames`, `precision` or `relative_precision`.
Budget read_budget(const Field& table);
/// From its `sampling`.
Sampling read_sampling(const Field& table);

}  // namespace gfra::core
