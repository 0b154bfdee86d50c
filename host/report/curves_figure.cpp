#include <algorithm>
#include <cmath>
#include <map>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/report/figures.hpp"
#include "host/report/gnuplot.hpp"

namespace gfra::core {
namespace {

constexpr std::size_t kMostPanels = 16;
constexpr const char* kLoss = "packet_loss";

struct Panel {
  std::string title;
  Table table;
};

class CurvesFigure {
 public:
  CurvesFigure(const Table& table, Axes axes)
      : table_(table),
        axes_(std::move(axes)),
        keys_(table.columns().begin(), std::ranges::find(table.columns(), "method")),
        methods_(table.distinct("method")) {
    check_axes();
    xs_ = table.distinct(axes_.x);
    numeric_ = std::ranges::all_of(xs_, [](const TableCell& cell) { return cell.number.has_value(); });
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const Estimate y = y_at(table, row);
      for (const double value : {y.low, y.mean, y.high}) {
        if (value > 0 || axes_.y != kLoss) ys_.push_back(value);
      }
    }
  }

  void draw_to(const fs::path& path) const {
    const std::vector<Panel> all = panels();
    const std::size_t columns =
        all.size() == 4 ? 2 : std::min<std::size_t>(all.size(), all.size() > 9 ? 4 : 3);
    const std::size_t rows = (all.size() + columns - 1) / columns;
    const std::size_t key_columns = std::min(columns == 1 ? 3 : 2 * columns, methods_.size());
    const std::size_t key_rows = (methods_.size() + key_columns - 1) / key_columns;
    const double key_height = 0.2 * static_cast<double>(key_rows) + 0.15;
    const double side = all.size() == 1 ? 1.45 : 1;
    const Canvas canvas{0.8 + 3.2 * side * static_cast<double>(columns),
                        key_height + 2.75 * side * static_cast<double>(rows) - 0.4 * (side - 1)};
    std::string commands = axis_commands();
    commands += fmt::format("set multiplot layout {},{} margins {},{},{},{} spacing {},{}\n", rows, columns,
                            0.8 / canvas.width, 1 - 0.3 / canvas.width, 0.6 / canvas.height,
                            1 - (key_height + (all[0].title.empty() ? 0 : 0.25)) / canvas.height,
                            0.65 / canvas.width, 0.85 / canvas.height);
    commands += fmt::format(
        "set key at screen 0.5,{} center top vertical maxrows {} Left reverse samplen 3 width 1\n",
        1 - 0.08 / canvas.height, key_rows);
    for (std::size_t index = 0; index < all.size(); ++index) {
      commands += fmt::format("set ylabel {}\nset title {} offset 0,-0.6\n{}unset key\n",
                              gnuplot_text(index % columns == 0 ? axis_label(axes_.y) : ""),
                              gnuplot_text(all[index].title), panel_commands(all[index].table));
    }
    draw(path, canvas, commands + "unset multiplot\n");
  }

 private:
  void check_axes() {
    std::vector<std::string> estimates{kLoss};
    std::ranges::copy_if(table_.columns(), std::back_inserter(estimates),
                         [&](const std::string& name) { return table_.has(name + "_low"); });
    if (std::ranges::count(estimates, axes_.y) == 0)
      refuse("--y {}: not an estimate in the file; {}", shown(axes_.y), suggestion(axes_.y, estimates));
    if (axes_.x.empty()) {
      const auto values = [&](const std::string& key) { return table_.distinct(key).size(); };
      axes_.x =
          keys_.empty() ? "method" : *std::ranges::max_element(keys_.rbegin(), keys_.rend(), {}, values);
    }
    if (!table_.has(axes_.x))
      refuse("--x {}: not a column of the file; {}", shown(axes_.x), suggestion(axes_.x, keys_));
  }

  [[nodiscard]] Estimate y_at(const Table& table, std::size_t row) const {
    if (axes_.y != kLoss) return estimate_at(table, row, axes_.y);
    const Estimate share = estimate_at(table, row, "normalized_throughput");
    return {1 - share.mean, 1 - share.high, 1 - share.low};
  }

  [[nodiscard]] double x_of(const TableCell& cell) const {
    return numeric_ ? cell.number.value_or(0)
                    : static_cast<double>(std::ranges::find(xs_, cell) - xs_.begin());
  }

  /// With an estimate along x, the last key runs along each curve and makes no panels.
  [[nodiscard]] std::vector<Panel> panels() const {
    const bool along_key = std::ranges::count(keys_, axes_.x) != 0;
    std::vector<Panel> all{{"", table_}};
    for (const std::string& key : keys_) {
      if ((along_key ? key == axes_.x : key == keys_.back()) || table_.distinct(key).size() == 1) continue;
      std::vector<Panel> finer;
      for (const Panel& panel : all) {
        for (const TableCell& cell : panel.table.distinct(key)) {
          finer.push_back(
              {fmt::format("{}{}{} = {}", panel.title, panel.title.empty() ? "" : ", ", key, cell.text),
               panel.table.where(key, cell)});
          if (finer.size() > kMostPanels)
            refuse("the other keys make more than {} panels; choose some with --where {}=VALUE", kMostPanels,
                   printable(key, 60));
        }
      }
      all = std::move(finer);
    }
    return all;
  }

  /// A loss of zero has no place on a log scale, so it lies on the bottom edge.
  [[nodiscard]] double floor() const {
    return ys_.empty() ? 1e-6 : std::pow(10, std::floor(std::log10(std::ranges::min(ys_)) - 0.1));
  }

  [[nodiscard]] std::string axis_commands() const {
    std::string commands = fmt::format("set xlabel {}\n", gnuplot_text(axis_label(axes_.x)));
    std::vector<double> xs(xs_.size());
    std::ranges::transform(xs_, xs.begin(), [&](const TableCell& cell) { return x_of(cell); });
    const auto [left, right] = std::ranges::minmax(xs);
    if (numeric_ && left > 0 && right >= 50 * left) {
      commands += fmt::format("set logscale x\nset format x \"%g\"\nset xrange [{:e}:{:e}]\n", left / 1.2,
                              right * 1.2);
    } else {
      const double pad = !numeric_ ? 0.4 : left == right ? std::abs(left) / 10 + 1 : (right - left) / 30;
      commands += fmt::format("set xrange [{:e}:{:e}]\n", left - pad, right + pad);
      const bool few_integers = xs.size() <= 8 &&
                                std::ranges::all_of(xs, [](double x) { return x == std::floor(x); }) &&
                                right - left <= 24;
      std::vector<std::string> ticks;
      ticks.reserve(xs_.size());
      for (const TableCell& cell : xs_)
        ticks.push_back(fmt::format("{} {:e}", gnuplot_tick(cell.text), x_of(cell)));
      if (!numeric_ || few_integers) commands += fmt::format("set xtics ({})\n", fmt::join(ticks, ", "));
    }
    if (axes_.y == kLoss) {
      const double top = ys_.empty() ? 1 : std::pow(10, std::ceil(std::log10(std::ranges::max(ys_))));
      return commands + fmt::format(
                            "set logscale y\nset format y \"%g\"\nset yrange [{0:e}:{1:e}]\n"
                            "set ytics add (\"≤ {0:g}\" {0:e})\n",
                            floor(), top);
    }
    const auto [bottom, top] = std::ranges::minmax(ys_);
    const double pad = top > bottom ? (top - bottom) / 25 : std::abs(top) / 20 + 0.01;
    return commands + fmt::format("set yrange [{:e}:{:e}]\n", bottom - pad, top + pad);
  }

  [[nodiscard]] std::string panel_commands(const Table& panel) const {
    std::string data;
    std::vector<std::string> bands;
    std::vector<std::string> lines;
    const double least = axes_.y == kLoss ? floor() : -HUGE_VAL;
    for (std::size_t series = 0; series < methods_.size(); ++series) {
      const Table rows = panel.where("method", methods_[series]);
      std::multimap<double, Estimate> points;
      for (std::size_t row = 0; row < rows.rows(); ++row)
        points.emplace(x_of(rows.at(row, axes_.x)), y_at(rows, row));
      data += fmt::format("$series{} << END\n", series);
      for (const auto& [x, y] : points)
        data += fmt::format("{} {} {} {}\n", x, std::max(y.mean, least), std::max(y.low, least),
                            std::max(y.high, least));
      data += "END\n";
      const std::string style = fmt::format("linecolor {} {} pointsize 0.6", colour(series), marker(series));
      lines.push_back(fmt::format("{} with linespoints linewidth 1.5 {} {} title {}",
                                  points.empty() ? "keyentry" : fmt::format("$series{} using 1:2", series),
                                  dashes(series), style, gnuplot_text(methods_[series].text)));
      if (points.size() == 1)
        bands.push_back(fmt::format("$series{} using 1:2:3:4 with yerrorbars {} notitle", series, style));
      if (points.size() > 1) {
        bands.push_back(
            fmt::format("$series{} using 1:3:4 with filledcurves fillstyle transparent solid 0.18 noborder "
                        "linecolor {} notitle",
                        series, colour(series)));
      }
    }
    return data + fmt::format("plot {}, {}\n", fmt::join(bands, ", "), fmt::join(lines, ", "));
  }

  const Table& table_;
  Axes axes_;
  std::vector<std::string> keys_;
  std::vector<TableCell> methods_;
  std::vector<TableCell> xs_;
  std::vector<double> ys_;
  bool numeric_ = true;
};

}  // namespace

void draw_curves(const Table& table, Axes axes, const fs::path& path) {
  CurvesFigure(table, std::move(axes)).draw_to(path);
}

std::string axis_label(const std::string& column) {
  static const std::map<std::string, std::string> kLabels{{"normalized_throughput", "Normalised throughput"},
                                                          {"throughput", "Throughput (packets per frame)"},
                                                          {"average_power", "Average power"},
                                                          {"average_power_dbm", "Average power (dBm)"},
                                                          {kLoss, "Packet loss"},
                                                          {"sinr_threshold", "SINR threshold"},
                                                          {"sinr_threshold_db", "SINR threshold (dB)"},
                                                          {"activity.devices", "Devices"},
                                                          {"slots", "Slots"},
                                                          {"antennas", "Antennas"},
                                                          {"frames_used", "Frames used"}};
  return kLabels.contains(column) ? kLabels.at(column) : column;
}

Estimate estimate_at(const Table& table, std::size_t row, const std::string& column) {
  const auto number = [&](const std::string& name) {
    const TableCell cell = table.at(row, name);
    if (!cell.number) refuse("row {}: {} = {}: must be a number", row + 1, name, shown(cell.text));
    return *cell.number;
  };
  return {number(column), number(column + "_low"), number(column + "_high")};
}

}  // namespace gfra::core
