#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/strings.hpp"
#include "host/cli/invocation.hpp"
#include "host/formats/numbers.hpp"
#include "host/scenario/allocation_file.hpp"
#include "host/scenario/read_scenario.hpp"

namespace gfra::core {
namespace {

Target target_of(const Arguments& arguments) {
  const std::string vary = arguments.required("vary");
  const auto given = [&](const Measure& measure) { return arguments.has(measure.flag); };
  if (std::ranges::count_if(measures(), given) != 1)
    refuse("gfra solve needs one of --packet-loss X, --delay X and --age X; for example: {}",
           arguments.command().example);
  const Measure& measure = *std::ranges::find_if(measures(), given);
  const std::vector<std::string> sides = split(vary, '=');
  const std::vector<std::string> ends = split(sides.back(), ':');
  Target target{std::string(trimmed(sides.front())),
                parse_plain_number(trimmed(ends.front())).value_or(NAN),
                parse_plain_number(trimmed(ends.back())).value_or(NAN),
                arguments.number(measure.flag, measure.range).value_or(0),
                &measure,
                {"--vary", {}}};
  if (sides.size() != 2 || ends.size() != 2 || !(target.low < target.high))
    refuse("--vary {}: must be KEY=LOW:HIGH with the lower value first, as in activity.load=1:500",
           shown(vary));
  if (const Range range = range_of_ends(target.key); !range.holds(target.low) || !range.holds(target.high))
    refuse("--vary {}: each end must be {}", shown(vary), range.describe());
  return target;
}

}  // namespace

int run_solve(Invocation& call) {
  const std::optional<std::string> method = call.arguments.text("method");
  const std::optional<std::string> file = call.arguments.text("allocation");
  if (method.has_value() == file.has_value())
    refuse("gfra solve needs one of --method NAME and --allocation FILE; for example: {}",
           call.arguments.command().example);
  SolveRequest request{target_of(call.arguments), {}, call.settings()};
  if (method) {
    request.allocate = allocating_by(find_method(*method, "--method"), request.target);
  } else {
    // It may be a pipe, so it is read once.
    request.allocate = [&,
                        bytes = ByteSource(*file, call.monitor()).read_all()](const MethodContext& context) {
      return MethodResult{
          read_allocation(ByteSource(*file, bytes), context.scenario, context.runtime.monitor)};
    };
  }
  const Document scenario = call.scenario_document(call.arguments.operands()[0]);
  Output output = solve_output(request.target, run_job(scenario, request, call.begin()));
  output.json.update({{"scenario", scenario.name},
                      {method ? "method" : "allocation", method.value_or(file.value_or(""))},
                      {"seed", call.seed()}});
  call.print(output);
  return 0;
}

}  // namespace gfra::core
