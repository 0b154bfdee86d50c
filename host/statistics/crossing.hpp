// Where a noisy figure, such as a loss, crosses a target, as some value varies.
//
// The interval is a bracket: two values at which the figure has been shown to lie on either side of the
// target. That needs no model of the curve. A model only says where to look next, and gives the point
// estimate.
#pragma once

#include <optional>
#include <vector>

#include "host/statistics/intervals.hpp"

namespace gfra::core {

/// What is known of the figure at one value.
struct Probe {
  double value;
  Estimate figure;

  /// 1 if the figure is surely above the target, -1 if it surely meets it, and otherwise 0. A probe is looked
  /// at many times as it goes on, so this asks for more than its 95% interval.
  [[nodiscard]] int side_of(double target) const;
};

class CrossingSearch {
 public:
  struct Step {
    double value;
    double resolution;  ///< The probe may stop with no side once its figure is known to this share of itself.
  };

  /// The ends are on opposite sides. `precision` is a share of the value.
  CrossingSearch(Probe low, Probe high, double target, double precision, bool whole);

  /// Nothing once the crossing is known well enough, or as well as it can be.
  [[nodiscard]] std::optional<Step> next() const;
  void add(Probe probe);

  /// For whole numbers, the last value that meets the target.
  [[nodiscard]] Estimate crossing() const;
  [[nodiscard]] bool is_precise() const;
  [[nodiscard]] bool meets_target_below() const { return low_.side_of(target_) < 0; }
  /// The end of the bracket that meets the target.
  [[nodiscard]] double sure_value() const { return (meets_target_below() ? low_ : high_).value; }

 private:
  struct Line {
    double root;
    double slope;
  };

  /// Figures tend to go as a power of a value that is positive, so those are searched by their logarithms.
  [[nodiscard]] double position_of(double value) const;
  [[nodiscard]] double value_at(double position) const;
  [[nodiscard]] Line fitted_line() const;
  [[nodiscard]] double tolerance(double position) const;

  Probe low_;
  Probe high_;
  std::vector<Probe> between_;  ///< Those with no side.
  double target_;
  double precision_;
  bool whole_;
  bool logarithmic_;
  double span_;
  int probes_ = 0;
  int undecided_ = 0;  ///< In a row.
};

}  // namespace gfra::core
