// Every place in a range at which a figure crosses a target. A delay or an age may fall and rise again, and
// the ends of a range may be too hard to tell, so the range is scanned before each crossing is closed in on.
#pragma once

#include <span>

#include "host/statistics/crossing.hpp"

namespace gfra::core {

struct CrossingRange {
  double low;
  double high;
  double target;
  double precision;  ///< A share of the value.
  bool whole;
  bool may_turn;  ///< If not, it is scanned only where its ends show no crossing.
};

/// What some probes show, and where to probe next. It depends on nothing else, so it can be worked out anew
/// after a restart.
class Crossings {
 public:
  /// The probes are in the order in which `next` asked for them.
  Crossings(const CrossingRange& range, std::span<const Probe> probes);

  std::optional<CrossingSearch::Step> next;
  bool is_scanning = true;
  std::vector<CrossingSearch> found;  ///< So far, in the order of their values.

 private:
  /// Takes the next probe for the scan, or asks for it and returns false.
  bool scan(double value, double resolution);
  bool scan_range();
  [[nodiscard]] std::vector<CrossingSearch> brackets() const;
  [[nodiscard]] std::optional<double> most_promising() const;
  [[nodiscard]] double between(double low, double high, double share) const;

  CrossingRange range_;
  std::span<const Probe> left_;
  std::vector<Probe> scanned_;  ///< In the order of their values.
};

}  // namespace gfra::core
