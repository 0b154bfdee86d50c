// describe and scenarios.

#include <fmt/format.h>

#include "host/cli/invocation.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {

int run_describe(Invocation& call) {
  const Scenario scenario = call.scenario(call.arguments.operands()[0]);
  Output output = description_output(scenario);
  output.json["scenario"] = scenario.name;
  call.print(output);
  return 0;
}

int run_scenarios(Invocation& call) {
  if (!call.arguments.operands().empty()) {
    const BuiltIn& file = find_built_in(call.arguments.operands()[0]);
    call.print({{{"scenario", file.name}, {"toml", file.text}}, std::string(file.text)}, true);
    return 0;
  }
  Output output{{{"scenarios", Json::array()}}, {}};
  for (const BuiltIn& file : built_in_files()) {
    output.json["scenarios"].push_back({{"name", file.name}, {"summary", file.summary()}});
    output.text += fmt::format("{:<14}  {}\n", file.name, file.summary());
  }
  output.text += "\nTo start a file from one: gfra scenarios NAME > mine.toml\n";
  call.print(output);
  return 0;
}

}  // namespace gfra::core
