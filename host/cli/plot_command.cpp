#include "host/base/error.hpp"
#include "host/cli/invocation.hpp"
#include "host/report/figures/figures.hpp"
#include "host/scenario/allocation_file.hpp"

namespace gfra::core {
namespace {

fs::path plot_allocation(Invocation& call, const std::string& file, const std::string& title) {
  for (const char* flag : {"x", "y", "where", "methods"}) {
    if (call.arguments.has(flag))
      refuse("--{} is for a figure of results, not of an allocation; leave it out", flag);
  }
  const Scenario scenario = call.scenario(call.arguments.operands()[0]);
  const Allocation allocation = read_allocation(file, scenario, call.monitor());
  call.protect(file);
  fs::path output = call.figure_file("output").value_or("");
  draw_allocation(scenario, allocation, title, output, call.monitor());
  return output;
}

fs::path plot_results(Invocation& call, const std::string& title) {
  const Arguments& arguments = call.arguments;
  if (arguments.has("set"))
    refuse("--set changes the scenario of an --allocation; to choose rows of results, use --where");
  const std::string& input = arguments.operands()[0];
  const PlotRequest request{arguments.text("x").value_or(""), arguments.text("y").value_or(""), title,
                            arguments.listed("methods"), arguments.assignments("where")};
  Table table = Table::read(input);
  call.protect(input);
  fs::path output = call.figure_file("output").value_or("");
  try {
    draw_results(std::move(table), request, output, call.monitor());
  } catch (const InputError& error) {
    refuse("{}: {}", input, error.what());
  }
  return output;
}

}  // namespace

int run_plot(Invocation& call) {
  static_cast<void>(call.arguments.required("output"));
  const std::string title = call.arguments.text("title").value_or("");
  const std::optional<std::string> allocation = call.arguments.text("allocation");
  const fs::path output = allocation ? plot_allocation(call, *allocation, title) : plot_results(call, title);
  call.print({{{"figure", output.string()}}, ""});
  return 0;
}

}  // namespace gfra::core
