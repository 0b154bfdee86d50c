// An axis's range and ticks. gnuplot would choose these itself, but it does not know how wide its labels are,
// so they run together or push the axis's name off the page.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace gfra::core {

/// The width of some text in the figures' font, a little generously.
double text_inches(std::string_view text);

struct AxisRoom {
  double inches;
  bool horizontal;
};

struct Axis {
  struct Tick {
    double position;
    std::string label;
  };

  double low = 0;
  double high = 1;
  std::vector<Tick> ticks = {};
  bool logarithmic = false;
  bool has_exponents = false;  ///< The labels are ours, and may end as 10^{-3} does.
  bool slanted = false;
  bool has_names = false;  ///< For ticks, in place of numbers.
  bool has_grid = true;
  std::string label = {};

  /// Around `least` and `most`, which may be equal. If `whole`, ticks fall only on whole numbers.
  static Axis linear(double least, double most, AxisRoom room, bool whole = false);
  /// For values above zero.
  static Axis log(double least, double most, AxisRoom room);
  /// A horizontal axis with the names at 0, 1, 2 and so on.
  static Axis of_names(std::span<const std::string> names, double inches);

  [[nodiscard]] double widest_label() const;
  /// A value that is below the axis, such as zero on a log scale, is drawn at its end. So is infinity.
  [[nodiscard]] double clipped(double value) const;
  /// Whether neighbouring labels stay apart.
  [[nodiscard]] bool fits(AxisRoom room) const;
};

}  // namespace gfra::core
