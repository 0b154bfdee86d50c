#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/cli/invocation.hpp"
#include "host/formats/output_file.hpp"
#include "host/report/figures.hpp"

namespace gfra::core {

int run_compare(Invocation& call) {
  const Arguments& arguments = call.arguments;
  const std::optional<std::string> reference = arguments.text("reference");
  CompareRequest comparison{{},
                            reference ? &find_method(*reference, "--reference") : nullptr,
                            arguments.whole("draws", 1, limits::kDraws).value_or(1),
                            call.settings()};
  for (const std::string& list : arguments.all("methods")) {
    for (const std::string& name : split(list, ','))
      comparison.methods.push_back(&find_method(name, "--methods"));
  }
  std::vector<std::string> names = arguments.operands();
  if (names.empty()) names = {"paper-1", "paper-2", "paper-3", "paper-4"};
  std::vector<Scenario> scenarios;
  scenarios.reserve(names.size());
  for (const std::string& name : names) scenarios.push_back(call.scenario(name));
  const std::optional<fs::path> csv = call.output_file("csv");
  const std::optional<fs::path> plot = call.figure_file("plot");
  const Runtime runtime = call.begin();

  std::vector<ComparisonRow> rows;
  for (const Scenario& scenario : scenarios) {
    for (ComparisonRow& row : run_job(scenario, comparison, runtime)) rows.push_back(std::move(row));
  }
  if (rows.empty()) refuse("--methods: none of them applies; try search");
  Output output = comparison_output(rows, comparison);
  output.json["seed"] = comparison.settings.seed;
  call.print(output);
  if (csv) write_output(*csv, comparison_table(rows).csv());
  if (plot) draw_comparison(comparison_table(rows), *plot);
  return 0;
}

}  // namespace gfra::core
