// From a table of results and a request to the figure that suits them.

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/formats/numbers.hpp"
#include "host/report/figures/columns.hpp"
#include "host/report/figures/figures.hpp"
#include "host/report/figures/gnuplot.hpp"

namespace gfra::core {
namespace {

std::vector<std::string> values_in(const Table& table, const std::string& column) {
  std::vector<std::string> values;
  for (const TableCell& cell : table.distinct(column)) values.push_back(cell.text);
  return values;
}

Table chosen_rows(Table table, const PlotRequest& request) {
  for (const auto& [key, value] : request.where) {
    if (!table.has(key)) refuse("--where {}: not a column; {}", shown(key), suggestion(key, table.columns()));
    const std::optional<double> number = parse_plain_number(value);
    const std::vector<TableCell> cells = table.distinct(key);
    const auto found = std::ranges::find_if(cells, [&, &text = value](const TableCell& cell) {
      return cell.text == text || (number && cell.number == number);
    });
    if (found == cells.end())
      refuse("--where {}={}: no row has that value; {}", key, shown(value),
             suggestion(value, values_in(table, key)));
    table = table.where(key, *found);
  }
  const std::vector<std::string> present = values_in(table, "method");
  std::vector<TableCell> methods;
  for (const std::string& name : request.methods) {
    if (std::ranges::count(present, name) == 0)
      refuse("--methods {}: no row has that method; {}", shown(name), suggestion(name, present));
    if (std::ranges::count(methods, name, &TableCell::text) == 0) methods.push_back(TableCell::of(name));
  }
  return methods.empty() ? table : table.where("method", methods);
}

}  // namespace

Chart chart_of_results(Table table, PlotRequest request, Lettering lettering) {
  table = chosen_rows(std::move(table), request);
  if (table.has("device") && table.has("success")) {
    if (!request.x.empty() || !is_one_of(request.y, {"", "success"}))
      refuse("--x and --y are not for a figure of each device's success; leave them out");
    request.title = lettering(request.title);
    return chart_of_devices(table.with_text(std::ref(lettering)), request);
  }
  const std::vector<std::string> estimates = estimate_columns(table);
  if (table.has(kWithinColumn) && table.has(kLateColumn)) {
    if (request.x.empty()) request.x = kWithinColumn;
    if (request.y.empty()) request.y = kLateColumn;
  }
  if (request.y.empty()) request.y = table.has("value") ? "value" : "normalized_throughput";
  if (std::ranges::count(estimates, request.y) == 0)
    refuse("--y {}: not an estimate in these results; {}", shown(request.y),
           suggestion(request.y, estimates));
  bool has_values = false;
  for (std::size_t row = 0; row < table.rows(); ++row)
    has_values = estimate_at(table, row, request.y) || has_values;
  if (!has_values) refuse("--y {}: no row has a value for it; choose another", request.y);

  std::vector<std::string> settings = setting_columns(table);
  if (!request.x.empty() && !table.has(request.x))
    refuse("--x {}: not a column of these results; {}", shown(request.x), suggestion(request.x, settings));
  table = table.with_text(std::ref(lettering));
  request.title = lettering(request.title);
  std::erase(settings, "scenario");
  if (request.x.empty() && settings.empty()) return chart_of_comparison(table, request);
  return chart_of_curves(table, request);
}

void draw_results(Table table, PlotRequest request, const fs::path& path, Monitor& monitor) {
  draw_with_gnuplot(chart_of_results(std::move(table), std::move(request), {path, monitor}), path);
}

}  // namespace gfra::core
