// What a figure shows: its panels, axes, curves, bands and labels. gnuplot draws it for the command line, and
// Matplotlib for Python.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "host/report/figures/axis.hpp"

namespace gfra::core {

/// In inches.
struct Canvas {
  double width;
  double height;
};

struct Series {
  enum class Kind : std::uint8_t {
    curve_with_band,
    curve_with_bars,
    bars,   ///< They lie on their side, so `at` is along y. So it is for the next.
    dots,   ///< For a scale that has no zero for bars to grow from.
    marks,  ///< Dots of different sizes, with no interval.
    level,  ///< A line across the panel, at its one point's value.
    line,   ///< Through its points, with no marks and no interval.
    shade,  ///< The whole height of the panel, between each point's `low` and `high` along x.
  };

  struct Point {
    double at;
    double value;
    double low = 0;  ///< Of its interval, as is the next.
    double high = 0;
    double size = 0;  ///< One is the usual.
    std::string label = {};
  };

  Kind kind;
  std::size_t style;      ///< Each has its own colour, marker and dashes.
  std::string name = {};  ///< In the key; empty to leave it out.
  std::vector<Point> points = {};
};

/// Okabe and Ito's.
inline std::string colour_of_style(std::size_t style) {
  constexpr std::array kColours{"#0072B2", "#D55E00", "#009E73", "#000000", "#E69F00", "#CC79A7", "#56B4E9"};
  return kColours.at(style % kColours.size());
}

struct Panel {
  std::vector<std::string> title;  ///< Its lines.
  Axis x;
  Axis y;
  std::vector<Series> series;  ///< None if the panel is to be left blank.
  bool is_extra = false;       ///< The figure makes sense without it.
};

struct Chart {
  std::string title;
  std::string note;
  std::size_t columns;
  Canvas panel_size;  ///< Within its axes.
  /// Row by row. The first one's named series make the key.
  std::vector<Panel> panels = {};
};

}  // namespace gfra::core
