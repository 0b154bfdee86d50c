#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/cli/delay_files.hpp"
#include "host/cli/invocation.hpp"
#include "host/formats/output_file.hpp"
#include "host/report/figures/figures.hpp"

namespace gfra::core {

int run_compare(Invocation& call) {
  const Arguments& arguments = call.arguments;
  CompareRequest comparison{arguments.listed("methods"), arguments.text("reference").value_or(""),
                            arguments.whole("draws", 1, limits::kDraws).value_or(1), call.settings()};
  const auto given = arguments.named_files("allocation");
  for (const auto& [name, file] : given) {
    for (u64 draw = 0; draw < (contains(file, kDrawPlaceholder) ? comparison.draws : 1); ++draw)
      call.protect(replaced(file, kDrawPlaceholder, std::to_string(draw)));
  }
  std::vector<std::string> names = arguments.operands();
  if (names.empty()) names = {"paper-1", "paper-2", "paper-3", "paper-4"};
  std::vector<Scenario> scenarios;
  scenarios.reserve(names.size());
  for (const std::string& name : names) scenarios.push_back(call.scenario(name));
  const std::optional<fs::path> csv = call.output_file("csv");
  const std::optional<fs::path> plot = call.figure_file("plot");
  const std::optional<fs::path> device_csv = call.output_file("device-csv");
  const std::optional<fs::path> device_plot = call.figure_file("plot-devices");
  const DelayFiles delay_files(call, scenarios);
  comparison.settings.per_device = device_csv || device_plot;
  const Runtime runtime = call.begin();

  std::vector<ComparisonRow> rows;
  for (const auto& [name, file] : given)
    comparison.allocations.push_back(allocation_in_file(name, file, call.monitor()));
  comparison.warns_if_fragile = !arguments.has("summary");
  for (const Scenario& scenario : scenarios) {
    for (ComparisonRow& row : run_job(scenario, comparison, runtime)) rows.push_back(std::move(row));
  }
  if (rows.empty()) refuse("--methods: none of them applies; try search");
  Output output = comparison_output(rows, comparison);
  if (arguments.has("summary")) output.text = comparison_summary(rows);
  output.json["seed"] = comparison.settings.seed;
  call.print(output);
  if (csv) write_output(*csv, comparison_table(rows).csv());
  if (plot) draw_results(comparison_table(rows), {}, *plot, call.monitor());
  if (device_csv) write_output(*device_csv, device_comparison_table(rows).csv());
  if (device_plot) draw_results(device_comparison_table(rows), {}, *device_plot, call.monitor());
  delay_files.write(delay_table(rows));
  return 0;
}

}  // namespace gfra::core
