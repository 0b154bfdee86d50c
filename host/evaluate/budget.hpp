// When a simulation stops. The rule sees only integers, so it stops at the same frame everywhere.
#pragma once

#include "host/evaluate/evaluation.hpp"
#include "host/formats/range.hpp"

namespace gfra::core {

inline constexpr Range kPrecisionRange{1e-8, 1};

/// At most one of the two. With neither, the number of frames suits the scenario.
struct Budget {
  std::optional<u64> frames;
  std::optional<double> precision;

  [[nodiscard]] StoppedBy reason() const { return precision ? StoppedBy::precision : StoppedBy::frames; }

  /// The frame count at which the simulation first looks at its tally. Refuses one whose sums could overflow.
  [[nodiscard]] u64 first_look(const Traffic& traffic) const;

  /// Given the tally at a look: the next look, or the same count if it is time to stop.
  [[nodiscard]] u64 next_look(const KnownQuantities& known, const Tally& tally) const;

  /// About how many frames it will come to.
  [[nodiscard]] double likely_frames(const Traffic& traffic) const;
};

class Field;

/// From a table's `frames` or `precision`.
Budget read_budget(const Field& table);

}  // namespace gfra::core
