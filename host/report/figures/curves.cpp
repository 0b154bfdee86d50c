#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/report/figures/axis.hpp"
#include "host/report/figures/columns.hpp"
#include "host/report/figures/figures.hpp"
#include "host/report/figures/gnuplot.hpp"

namespace gfra::core {
namespace {

constexpr std::size_t kMostPanels = 16;

struct Panel {
  std::vector<std::string> title;  ///< A line for each setting.
  Table table;
};

class CurvesFigure {
 public:
  CurvesFigure(const Table& table, const PlotRequest& request)
      : table_(table),
        request_(request),
        settings_(setting_columns(table)),
        methods_(table.distinct("method")),
        x_column_(request.x.empty() ? setting_with_most_values() : request.x),
        xs_(table.distinct(x_column_)),
        numeric_(std::ranges::all_of(xs_, [](const TableCell& cell) { return cell.number.has_value(); })),
        panels_(split_into_panels()),
        plot_size_(panels_.size() == 1 ? Canvas{4.6, 3.2} : Canvas{2.8, 2.0}),
        x_axis_(make_x_axis()),
        y_axis_(make_y_axis()) {}

  void draw_to(const fs::path& path) const {
    const std::size_t count = panels_.size();
    const std::size_t columns = count == 4 ? 2 : std::min<std::size_t>(count, count > 9 ? 4 : 3);
    const std::size_t rows = (count + columns - 1) / columns;
    // Around each panel, in inches.
    const double slant = x_axis_.slanted ? x_axis_.widest_label() : 0;
    const double beside = y_axis_.widest_label() + 0.35;
    const double below = 0.62 + 0.65 * slant;
    const double above = 0.08 + 0.19 * static_cast<double>(panels_[0].title.size());
    const double left = std::max(beside + 0.3, 0.77 * slant);
    const double width = left - beside + (beside + plot_size_.width) * static_cast<double>(columns) + 0.35;

    double entry = 0;
    for (const TableCell& method : methods_)
      entry = std::max(entry, text_inches(printable(method.text, 60)) + 0.7);
    const std::size_t key_columns =
        std::clamp<std::size_t>(static_cast<std::size_t>(width / entry), 1, methods_.size());
    const std::size_t key_rows = (methods_.size() + key_columns - 1) / key_columns;
    const double heading = title_inches(request_.title) + 0.19 * static_cast<double>(key_rows) + 0.12;
    const Canvas canvas{
        width, heading + (above + plot_size_.height + below) * static_cast<double>(rows) + kNoteInches};

    std::string commands = x_axis_.commands('x') + y_axis_.commands('y') +
                           fmt::format("set xlabel {}\n", gnuplot_text(axis_label(x_column_))) +
                           title_and_note(canvas, request_.title, note());
    commands += fmt::format("set multiplot layout {},{} margins {},{},{},{} spacing {},{}\n", rows, columns,
                            left / canvas.width, 1 - 0.35 / canvas.width,
                            (below + kNoteInches) / canvas.height, 1 - (heading + above) / canvas.height,
                            beside / canvas.width, (below + above) / canvas.height);
    commands += fmt::format(
        "set key at screen 0.5,{} center top vertical maxrows {} Left reverse samplen 3 width 1\n",
        1 - (title_inches(request_.title) + 0.08) / canvas.height, key_rows);
    for (std::size_t index = 0; index < count; ++index) {
      // Placed by hand, since gnuplot misjudges the width of exponents.
      if (index % columns == 0)
        commands += fmt::format("set label {} noenhanced at graph {},0.5 center rotate by 90\n",
                                gnuplot_text(axis_label(request_.y)), -(beside + 0.05) / plot_size_.width);
      double height = plot_size_.height + above + 0.04;
      for (const std::string& line : panels_[index].title)
        commands += fmt::format("set label {} noenhanced at graph 0.5,{} center\n",
                                gnuplot_text(printable(line, 40)), (height -= 0.19) / plot_size_.height);
      commands += plot_commands(panels_[index].table) + kOnlyOnce;
    }
    draw(path, canvas, commands + "unset multiplot\n");
  }

 private:
  /// The last, among equals. Nothing if there are no settings.
  [[nodiscard]] std::string setting_with_most_values() const {
    const auto values = [&](const std::string& key) { return table_.distinct(key).size(); };
    return settings_.empty() ? ""
                             : *std::ranges::max_element(settings_.rbegin(), settings_.rend(), {}, values);
  }

  [[nodiscard]] double x_of(const TableCell& cell) const {
    return numeric_ ? cell.number.value_or(0)
                    : static_cast<double>(std::ranges::find(xs_, cell) - xs_.begin());
  }

  /// With a result along x, such as the load, the setting with the most values runs along each curve.
  [[nodiscard]] std::vector<Panel> split_into_panels() const {
    const std::string along =
        std::ranges::count(settings_, x_column_) != 0 ? x_column_ : setting_with_most_values();
    std::vector<Panel> all{{{}, table_}};
    for (const std::string& key : settings_) {
      if (key == along || table_.distinct(key).size() == 1) continue;
      std::vector<Panel> finer;
      for (const Panel& panel : all) {
        for (const TableCell& cell : panel.table.distinct(key)) {
          finer.push_back({panel.title, panel.table.where(key, cell)});
          finer.back().title.push_back(setting_label(key, cell));
          if (finer.size() > kMostPanels)
            refuse("the other keys make more than {} panels; choose some with --where {}=VALUE", kMostPanels,
                   printable(key, 60));
        }
      }
      all = std::move(finer);
    }
    return all;
  }

  [[nodiscard]] Axis make_x_axis() const {
    const AxisRoom room{plot_size_.width, true};
    std::vector<std::string> names(xs_.size());
    std::ranges::transform(xs_, names.begin(), &TableCell::text);
    if (!numeric_) return Axis::of_names(names, room.inches);
    std::vector<double> xs(xs_.size());
    std::ranges::transform(xs_, xs.begin(), [&](const TableCell& cell) { return x_of(cell); });
    std::ranges::sort(xs);
    // Logarithmic if that spreads the points more evenly.
    const double middle = (xs[(xs.size() - 1) / 2] + xs[xs.size() / 2]) / 2;
    const bool logarithmic = xs.front() > 0 && xs.back() >= 15 * xs.front() && middle < 0.3 * xs.back();
    const bool whole =
        std::ranges::all_of(xs, [](double x) { return x == std::floor(x) && std::abs(x) < 1e7; });
    const Axis usual = logarithmic ? Axis::log(xs.front(), xs.back(), room)
                                   : Axis::linear(xs.front(), xs.back(), room, whole);
    Axis at_the_points{usual.low, usual.high, {}, logarithmic};
    for (const double x : xs) at_the_points.ticks.push_back({x, fmt::format("{:.7g}", x)});
    return (whole || xs.size() == 1) && xs.size() <= 8 && at_the_points.fits(room) ? at_the_points : usual;
  }

  [[nodiscard]] Axis make_y_axis() const {
    const AxisRoom room{plot_size_.height, false};
    const bool loss = request_.y == kLossColumn;
    std::vector<double> ys;
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      const std::optional<Estimate> y = estimate_at(table_, row, request_.y);
      // On a log scale, an interval that reaches towards zero is followed for only a decade.
      if (y) ys.insert(ys.end(), {loss ? std::max(y->low, y->mean / 10) : y->low, y->mean, y->high});
    }
    if (!loss) return Axis::linear(std::ranges::min(ys), std::ranges::max(ys), room);
    const bool has_zero = std::erase_if(ys, [](double y) { return y <= 0; }) != 0;
    if (ys.empty()) ys = {1e-5, 1};
    return Axis::log(std::ranges::min(ys) / (has_zero ? 10 : 1), std::ranges::max(ys), room);
  }

  [[nodiscard]] std::string note() const {
    bool has_zero = false;
    for (std::size_t row = 0; y_axis_.logarithmic && row < table_.rows(); ++row)
      has_zero = has_zero || estimate_at(table_, row, request_.y).value_or(Estimate{1}).mean <= 0;
    return fmt::format("{}{} are 95% intervals.", has_zero ? "A loss of zero lies on the axis. " : "",
                       numeric_ && xs_.size() > 1 ? "Bands" : "Bars");
  }

  [[nodiscard]] std::string plot_commands(const Table& panel) const {
    std::string data;
    std::vector<std::string> intervals;
    std::vector<std::string> lines;
    const double least = y_axis_.low + 1e-9 * std::abs(y_axis_.low);
    for (std::size_t series = 0; series < methods_.size(); ++series) {
      const Table rows = panel.where("method", methods_[series]);
      std::multimap<double, Estimate> points;
      for (std::size_t row = 0; row < rows.rows(); ++row) {
        if (const std::optional<Estimate> y = estimate_at(rows, row, request_.y))
          points.emplace(x_of(rows.at(row, x_column_)), *y);
      }
      data += fmt::format("$series{} << END\n", series);
      for (const auto& [x, y] : points)
        data += fmt::format("{} {} {} {}\n", x, std::max(y.mean, least), std::max(y.low, least),
                            std::max(y.high, least));
      data += "END\n";
      const std::string style = fmt::format("linecolor {} {} pointsize {}", colour(series), marker(series),
                                            xs_.size() > 2 ? 0.6 : 0.9);
      lines.push_back(fmt::format("{} with linespoints linewidth 1.5 {} {} title {}",
                                  points.empty() ? "keyentry" : fmt::format("$series{} using 1:2", series),
                                  dashes(series), style, gnuplot_text(printable(methods_[series].text, 60))));
      if (points.empty()) continue;
      intervals.push_back(
          numeric_ && points.begin()->first != points.rbegin()->first
              ? fmt::format("$series{} using 1:3:4 with filledcurves fillstyle transparent solid 0.18 "
                            "noborder linecolor {} notitle",
                            series, colour(series))
              : fmt::format("$series{} using 1:2:3:4 with yerrorbars {} notitle", series, style));
    }
    if (intervals.empty()) intervals.emplace_back("NaN notitle");
    return data + fmt::format("plot {}, {}\n", fmt::join(intervals, ", "), fmt::join(lines, ", "));
  }

  const Table& table_;
  const PlotRequest& request_;
  std::vector<std::string> settings_;
  std::vector<TableCell> methods_;
  std::string x_column_;
  std::vector<TableCell> xs_;
  bool numeric_;
  std::vector<Panel> panels_;
  Canvas plot_size_;  ///< Of one panel, within its axes.
  Axis x_axis_;
  Axis y_axis_;
};

}  // namespace

void draw_curves(const Table& table, const PlotRequest& request, const fs::path& path) {
  CurvesFigure(table, request).draw_to(path);
}

}  // namespace gfra::core
