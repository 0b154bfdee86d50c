#include <algorithm>
#include <cmath>
#include <map>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/report/figures/axis.hpp"
#include "host/report/figures/columns.hpp"
#include "host/report/figures/figures.hpp"

namespace gfra::core {
namespace {

constexpr std::size_t kMostPanels = 16;
constexpr std::size_t kMostMarked = 40;  ///< More points than this get only dots.

/// As gfra, pandas or a spreadsheet would write it.
bool is_bistable(const Table& table, std::size_t row) {
  return is_one_of(lower_case(table.at(row, "bistable").text), {"true", "1"});
}

struct PanelRows {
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

  [[nodiscard]] Chart chart() const {
    const std::size_t count = panels_.size();
    Chart made{request_.title, note(), count == 4 ? 2 : std::min<std::size_t>(count, count > 9 ? 4 : 3),
               plot_size_};
    for (const PanelRows& rows : panels_) {
      Panel panel{rows.title, x_axis_, y_axis_, curves_of(rows.table)};
      panel.x.label = axis_label(x_column_);
      if (made.panels.size() % made.columns == 0) panel.y.label = axis_label(request_.y);
      made.panels.push_back(std::move(panel));
    }
    return made;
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
  [[nodiscard]] std::vector<PanelRows> split_into_panels() const {
    const std::string along =
        std::ranges::count(settings_, x_column_) != 0 ? x_column_ : setting_with_most_values();
    std::vector<PanelRows> all{{{}, table_}};
    for (const std::string& key : settings_) {
      if (key == along || table_.distinct(key).size() == 1) continue;
      std::vector<PanelRows> finer;
      for (const PanelRows& panel : all) {
        for (const TableCell& cell : panel.table.distinct(key)) {
          finer.push_back({panel.title, panel.table.where(key, cell)});
          finer.back().title.push_back(printable(setting_label(key, cell), 40));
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
    constexpr double kWideRange = 30;
    const bool loss = is_small_share(request_.y);
    const bool in_frames = is_one_of(request_.y, {"delay", "age"});
    std::vector<double> ys;
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      const std::optional<Estimate> y = estimate_at(table_, row, request_.y);
      // On a log scale, an interval that reaches towards zero is followed for only a decade.
      if (y)
        ys.insert(ys.end(), {loss || in_frames ? std::max(y->low, y->mean / 10) : y->low, y->mean, y->high});
      if (const std::optional<Estimate> congested = congested_at(table_, row)) ys.push_back(congested->mean);
    }
    std::erase_if(ys, [](double y) { return std::isinf(y); });
    const auto [least, most] = std::ranges::minmax(ys);
    const bool spans_decades = in_frames && most > kWideRange * least;
    if (!loss && !spans_decades) return Axis::linear(least, most, room);
    const bool has_zero = std::erase_if(ys, [](double y) { return y <= 0; }) != 0;
    if (ys.empty()) ys = {1e-5, 1};
    return Axis::log(std::ranges::min(ys) / (has_zero ? 10 : 1), std::ranges::max(ys), room);
  }

  [[nodiscard]] std::string note() const {
    bool has_zero = false;
    for (std::size_t row = 0; y_axis_.logarithmic && row < table_.rows(); ++row)
      has_zero = has_zero || estimate_at(table_, row, request_.y).value_or(Estimate{1}).mean <= 0;
    bool bistable = false;
    for (std::size_t row = 0; row < table_.rows(); ++row)
      bistable = bistable || (numeric_ && is_bistable(table_, row));
    return fmt::format(
        "{}{}{} are 95% intervals.", bistable ? "Shaded: bistable. Bare line: from full buffers. " : "",
        has_zero ? "A loss of zero lies on the axis. " : "", numeric_ && xs_.size() > 1 ? "Bands" : "Bars");
  }

  [[nodiscard]] std::vector<Series> curves_of(const Table& panel) const {
    std::vector<Series> curves;
    for (const TableCell& method : methods_) {
      const Table rows = panel.where("method", method);
      std::multimap<double, Estimate> points;
      for (std::size_t row = 0; row < rows.rows(); ++row) {
        if (const std::optional<Estimate> y = estimate_at(rows, row, request_.y))
          points.emplace(x_of(rows.at(row, x_column_)), *y);
      }
      const bool band = numeric_ && !points.empty() && points.begin()->first != points.rbegin()->first;
      Series curve{band ? Series::Kind::curve_with_band : Series::Kind::curve_with_bars, curves.size(),
                   printable(method.text, 60)};
      for (const auto& [x, y] : points) {
        curve.points.push_back({x, y_axis_.clipped(y.mean), y_axis_.clipped(y.low), y_axis_.clipped(y.high),
                                xs_.size() > kMostMarked ? 0.15
                                : xs_.size() > 2         ? 0.6
                                                         : 0.9});
      }
      curves.push_back(std::move(curve));
    }
    for (std::size_t style = 0; numeric_ && style < methods_.size(); ++style)
      mark_bistable_ranges(panel.where("method", methods_[style]), style, curves);
    return curves;
  }

  [[nodiscard]] std::optional<Estimate> congested_at(const Table& rows, std::size_t row) const {
    return estimate_at(rows, row, "congested_" + request_.y);
  }

  /// A range reaches half way to the points beside it, and has a line of its own for the congested state.
  void mark_bistable_ranges(const Table& rows, std::size_t style, std::vector<Series>& series) const {
    std::vector<std::pair<double, std::size_t>> along;
    along.reserve(rows.rows());
    for (std::size_t row = 0; row < rows.rows(); ++row)
      along.emplace_back(x_of(rows.at(row, x_column_)), row);
    std::ranges::sort(along);
    const auto edge = [&](std::size_t after) {
      if (after == 0 || after == along.size()) return after == 0 ? x_axis_.low : x_axis_.high;
      const double left = along[after - 1].first;
      return x_axis_.logarithmic ? std::sqrt(left * along[after].first) : (left + along[after].first) / 2;
    };
    for (std::size_t first = 0, end = 0; first < along.size(); first = std::max(end, first + 1)) {
      Series line{Series::Kind::line, style};
      for (end = first; end < along.size() && is_bistable(rows, along[end].second); ++end) {
        if (const std::optional<Estimate> y = congested_at(rows, along[end].second))
          line.points.push_back({along[end].first, y_axis_.clipped(y->mean)});
      }
      if (end == first) continue;
      series.push_back({Series::Kind::shade, style, "", {{0, 0, edge(first), edge(end)}}});
      if (line.points.size() == 1)
        line.points = {{edge(first), line.points[0].value}, {edge(end), line.points[0].value}};
      if (!line.points.empty()) series.push_back(std::move(line));
    }
  }

  const Table& table_;
  const PlotRequest& request_;
  std::vector<std::string> settings_;
  std::vector<TableCell> methods_;
  std::string x_column_;
  std::vector<TableCell> xs_;
  bool numeric_;
  std::vector<PanelRows> panels_;
  Canvas plot_size_;  ///< Of one panel, within its axes.
  Axis x_axis_;
  Axis y_axis_;
};

}  // namespace

Chart chart_of_curves(const Table& table, const PlotRequest& request) {
  return CurvesFigure(table, request).chart();
}

}  // namespace gfra::core
