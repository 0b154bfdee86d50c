// A chart as gnuplot's commands. Margins are worked out here, since gnuplot does not know how wide its text
// is.

#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "host/base/strings.hpp"
#include "host/report/figures/gnuplot.hpp"

namespace gfra::core {
namespace {

/// Markup is on only for the exponents of our own ticks. Every label must turn it off for itself.
constexpr const char* kHouseStyle = R"(set encoding utf8
set key noenhanced
set xlabel noenhanced
set border 3 linewidth 0.8 linecolor rgb "#333333"
set tics nomirror out scale 0.5
set grid back linetype 1 linewidth 0.5 linecolor rgb "#e0e0e0"
set errorbars 0.6
)";
constexpr double kTextLineInches = 0.19;

/// A string literal with everything but letters, digits and spaces as octal escapes.
std::string gnuplot_text(std::string_view text) {
  std::string literal = "\"";
  for (const char c : printable(text, 200)) {
    const auto byte = static_cast<unsigned char>(c);
    // gnuplot reads one digit more after a leading zero, so what follows an escape is never a bare digit.
    const bool after_escape = literal.size() > 4 && literal[literal.size() - 4] == '\\';
    const bool bare = byte < 0x80 && (std::isalpha(byte) != 0 || c == ' ' || (is_digit(c) && !after_escape));
    literal += bare ? std::string(1, c) : fmt::format("\\{:03o}", byte);
  }
  return literal + '"';
}

/// `name` is 'x' or 'y'.
std::string axis_commands(const Axis& axis, char name) {
  std::vector<std::string> ticks;
  ticks.reserve(axis.ticks.size());
  for (const Axis::Tick& tick : axis.ticks)  // gnuplot treats a tick's label as a format.
    ticks.push_back(fmt::format("{} {:.17e}", gnuplot_text(replaced(printable(tick.label, 44), "%", "%%")),
                                tick.position));
  const std::string range =
      fmt::format("unset logscale {0}\nset {0}range [{1:.17e}:{2:.17e}]\n", name, axis.low, axis.high) +
      (axis.logarithmic ? fmt::format("set logscale {}\n", name) : "");
  if (ticks.empty()) return fmt::format("{}unset {}tics\n", range, name);
  return fmt::format("{0}set {1}tics nomirror out scale 0.5 {2} {3} ({4})\nset grid {5}{1}tics\n", range,
                     name, axis.has_exponents ? "enhanced" : "noenhanced",
                     axis.slanted ? "rotate by 40 right" : "norotate", fmt::join(ticks, ", "),
                     axis.has_grid ? "" : "no");
}

/// The parts of one `plot` command, and what must come before it.
struct Plot {
  std::string before;
  std::vector<std::string> intervals;  ///< They are drawn first, beneath all the lines.
  std::vector<std::string> lines;

  void add(const Series& series, const std::string& name) {
    constexpr std::array kMarkers{7, 5, 9, 13, 11, 6, 4, 8, 12, 10, 2};
    constexpr std::array kDashes{"solid", "(8,4)", "(2,3)", "(10,3,2,3)", "(4,3)"};
    before += name + " << END\n";
    for (const Series::Point& point : series.points)
      before += fmt::format("{} {} {} {} {}\n", point.at, point.value, point.low, point.high, point.size);
    before += "END\n";
    for (const Series::Point& point : series.points) {
      if (point.label.empty()) continue;
      before += fmt::format("set label {} noenhanced at {:e},{:e} offset {:.2f},0 front\n",
                            gnuplot_text(point.label), point.at, point.value, 0.4 + 0.6 * point.size);
    }
    const std::string colour = fmt::format("linecolor rgb \"{}\"", colour_of_style(series.style));
    const std::string marker =
        fmt::format("{} pointtype {} pointsize {}", colour, kMarkers.at(series.style % kMarkers.size()),
                    series.points.empty() ? 0.6 : series.points[0].size);
    const std::string dashes = fmt::format("dashtype {}", kDashes.at(series.style % kDashes.size()));
    const std::string title = series.name.empty() ? "notitle" : "title " + gnuplot_text(series.name);
    using enum Series::Kind;
    switch (series.kind) {
      case curve_with_band:
      case curve_with_bars:
        lines.push_back(fmt::format("{} with linespoints linewidth 1.5 {} {} {}",
                                    series.points.empty() ? "keyentry" : name + " using 1:2", dashes, marker,
                                    title));
        if (series.points.empty()) break;
        intervals.push_back(
            series.kind == curve_with_band
                ? fmt::format(
                      "{} using 1:3:4 with filledcurves fillstyle transparent solid 0.18 noborder {} notitle",
                      name, colour)
                : fmt::format("{} using 1:2:3:4 with yerrorbars {} notitle", name, marker));
        break;
      case bars:
      case dots:
        lines.push_back(fmt::format(
            "{} using {} {} notitle", name,
            series.kind == bars ? "2:1:(0):2:($1-0.36):($1+0.36) with boxxyerror fillstyle solid 0.6 noborder"
                                : "2:1:5 with points pointtype 7 pointsize variable",
            colour));
        lines.push_back(name + " using 2:1:3:4 with xerrorbars pointtype -1 linecolor rgb \"black\" notitle");
        break;
      case marks:
        lines.push_back(fmt::format("{} using 1:2:5 with points pointtype 7 pointsize variable {} notitle",
                                    name, colour));
        break;
      case line:
        lines.push_back(fmt::format("{} with lines linewidth 1.5 {} {} {}",
                                    series.points.empty() ? "keyentry" : name + " using 1:2", dashes, colour,
                                    title));
        break;
      case shade:
        for (const Series::Point& point : series.points)
          before += fmt::format(
              "set object rectangle from {:e},graph 0 to {:e},graph 1 behind fillcolor rgb \"{}\" fillstyle "
              "transparent solid 0.1 noborder\n",
              point.low, point.high, colour_of_style(series.style));
        break;
      case level:
        lines.push_back(fmt::format("{:e} {} {} {}", series.points[0].value, dashes, colour, title));
    }
  }
};

std::string panel_commands(const Panel& panel, Canvas size, double above) {
  if (panel.series.empty()) return "set multiplot next\n";
  std::string commands = axis_commands(panel.x, 'x') + axis_commands(panel.y, 'y') +
                         fmt::format("set xlabel {}\n", gnuplot_text(panel.x.label));
  // Placed by hand, since gnuplot misjudges the width of exponents.
  if (!panel.y.label.empty()) {
    commands += fmt::format("set label {} noenhanced at graph {},0.5 center rotate by 90\n",
                            gnuplot_text(panel.y.label), -(panel.y.widest_label() + 0.4) / size.width);
  }
  double height = size.height + above + 0.04;
  for (const std::string& line : panel.title) {
    commands += fmt::format("set label {} noenhanced at graph 0.5,{} center\n", gnuplot_text(line),
                            (height -= kTextLineInches) / size.height);
  }
  Plot plot;
  for (const Series& series : panel.series)
    plot.add(series, fmt::format("$series{}", &series - panel.series.data()));
  if (plot.intervals.empty()) plot.intervals.emplace_back("NaN notitle");
  // The labels, the shading and the key would be drawn again with the next panel.
  return fmt::format("{}{}plot {}, {}\nunset label\nunset object\nunset key\n", commands, plot.before,
                     fmt::join(plot.intervals, ", "), fmt::join(plot.lines, ", "));
}

/// Around each panel, in inches.
struct Margins {
  double left = 0;  ///< Of the first column.
  double beside = 0.45;
  double below = 0;
  double above = 0;

  explicit Margins(const Chart& chart) {
    for (std::size_t index = 0; index < chart.panels.size(); ++index) {
      const Panel& panel = chart.panels[index];
      const double slant = panel.x.slanted ? panel.x.widest_label() : 0;
      left = std::max({left, panel.y.widest_label() + (panel.y.label.empty() ? 0.25 : 0.65), 0.77 * slant});
      if (index % chart.columns != 0 && !panel.y.has_names)
        beside = std::max(beside, panel.y.widest_label() + 0.35);
      below = std::max(below, 0.62 + 0.65 * slant);
      above = std::max(above, 0.08 + kTextLineInches * static_cast<double>(panel.title.size()));
    }
  }
};

std::size_t key_rows_of(const Chart& chart, double width) {
  double widest = 0;
  std::size_t entries = 0;
  for (const Series& series : chart.panels[0].series) {
    widest = std::max(widest, text_inches(series.name) + 0.7);
    entries += series.name.empty() ? 0 : 1;
  }
  if (entries == 0) return 0;
  const std::size_t columns = std::clamp<std::size_t>(static_cast<std::size_t>(width / widest), 1, entries);
  return (entries + columns - 1) / columns;
}

std::string title_and_note(const Chart& chart, Canvas canvas) {
  // A long title is set smaller, so that it stays on the page.
  const double points =
      std::min(12 * (canvas.width - 0.2) / text_inches(printable(chart.title, 200) + " "), 14.0);
  return fmt::format(
      "set label 1001 {} noenhanced at screen 0.5,{} center font \",{:.0f}\"\n"
      "set label 1002 {} noenhanced at screen {},{} right font \",10\" textcolor rgb \"#555555\"\n",
      gnuplot_text(chart.title), 1 - kTextLineInches / canvas.height, std::floor(points),
      gnuplot_text(chart.note), 1 - 0.1 / canvas.width, 0.12 / canvas.height);
}

}  // namespace

GnuplotScript gnuplot_script(const Chart& chart) {
  constexpr double kRightInches = 0.35;
  constexpr double kNoteInches = 0.2;
  const auto [left, beside, below, above] = Margins(chart);
  const std::size_t rows = (chart.panels.size() + chart.columns - 1) / chart.columns;
  const double width =
      left - beside + (beside + chart.panel_size.width) * static_cast<double>(chart.columns) + kRightInches;
  const std::size_t key_rows = key_rows_of(chart, width);
  const double title = chart.title.empty() ? 0 : 0.32;
  const double heading = title + kTextLineInches * static_cast<double>(key_rows) + 0.12;
  const Canvas canvas{
      width, heading + (above + chart.panel_size.height + below) * static_cast<double>(rows) + kNoteInches};

  std::string commands = kHouseStyle + title_and_note(chart, canvas);
  commands += fmt::format("set multiplot layout {},{} margins {},{},{},{} spacing {},{}\n", rows,
                          chart.columns, left / canvas.width, 1 - kRightInches / canvas.width,
                          (below + kNoteInches) / canvas.height, 1 - (heading + above) / canvas.height,
                          beside / canvas.width, (below + above) / canvas.height);
  commands +=
      key_rows == 0
          ? "unset key\n"
          : fmt::format(
                "set key at screen 0.5,{} center top vertical maxrows {} Left reverse samplen 3 width 1\n",
                1 - (title + 0.08) / canvas.height, key_rows);
  for (const Panel& panel : chart.panels) commands += panel_commands(panel, chart.panel_size, above);
  return {canvas, commands + "unset multiplot\n"};
}

}  // namespace gfra::core
