#include "host/cli/invocation.hpp"

namespace gfra::core {

int run_describe(Invocation& call) {
  const Scenario scenario = call.scenario(call.arguments.operands()[0]);
  Output output = description_output(scenario);
  output.json["scenario"] = scenario.name;
  call.print(output);
  return 0;
}

}  // namespace gfra::core
