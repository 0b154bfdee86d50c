// When a simulation stops. The rule sees only integers, so it stops at the same frame everywhere.
#pragma once

#include "host/estimators/figures.hpp"
#include "host/formats/range.hpp"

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

  /// How many times wider than it may be the interval is, counting only what more frames would shrink.
  [[nodiscard]] double shortfall(const KnownQuantities& known, const Tally& tally) const;

  /// Why a simulation that ran to its end with this tally stopped.
  [[nodiscard]] StoppedBy reason(const KnownQuantities& known, const Tally& tally) const {
    return adaptive() && shortfall(known, tally) <= 1 ? StoppedBy::precision : StoppedBy::frames;
  }

  /// The frame count at which the simulation first looks at its tally. Refuses one whose sums could overflow.
  [[nodiscard]] u64 first_look(const Traffic& traffic) const;

  /// Given the tally at a look: the next look, or the same count if it is time to stop.
  [[nodiscard]] u64 next_look(const KnownQuantities& known, const Tally& tally) const;

  /// If plain frames will take long to reach the relative precision, or have given up, says how long they
  /// need. `seconds` is what the tally has taken.
  void warn_if_slow(const KnownQuantities& known, const Tally& tally, double seconds, Sampling asked,
                    const std::string& subject, Monitor& monitor) const;

  /// About how many frames it will come to.
  [[nodiscard]] double likely_frames(const Traffic& traffic) const;
};

class Field;

/// From a table's `frames`, `precision` or `relative_precision`.
Budget read_budget(const Field& table);
/// From its `sampling`.
Sampling read_sampling(const Field& table);

}  // namespace gfra::core
