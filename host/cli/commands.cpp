#include "host/cli/commands.hpp"

#include <limits>

#include "host/methods/training.hpp"

namespace gfra::core {
namespace {

using Flags = std::vector<Flag>;

Flags operator+(Flags a, const Flags& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

std::vector<Command> make_commands() {
  constexpr std::size_t kMany = std::numeric_limits<std::size_t>::max();
  const Flags printing{{"json", "", "Print one JSON document and nothing else"}};
  const Flags machine = Flags{{"backend", "NAME", "auto, cpu or cuda (auto)"},
                              {"threads", "T", "CPU threads (all the cores)"}} +
                        printing;
  const Flags scenario{{"set", "KEY=VALUE", "Override a scenario key; may be repeated"}};
  const Flags randomness = Flags{{"sampling", "HOW", "plain, or importance for a rare loss (plain)"},
                                 {"seed", "S", "Seed of the frames and of training (1)"}} +
                           scenario;
  const Flags scoring =
      Flags{{"frames", "N", "Frames to simulate, such as 1e9 (1e6)"},
            {"precision", "W", "Instead, stop when the normalised throughput is known to +-W"},
            {"relative-precision", "R", "Or when the packet loss is known to +-R of itself, such as 0.1"}} +
      randomness;
  const Flags one_result{{"exact", "", "Score by enumeration, in double precision"},
                         {"per-device", "", "Also give each device's success rate"},
                         {"csv", "FILE", "Write those rates as CSV"}};
  const Flags delays{
      {"delay-csv", "FILE", "With retransmissions, write the share delivered by each delay as CSV"},
      {"plot-delays", "FILE", "Draw the share that is late against the delay"}};
  const Flag own_allocation{"allocation", "NAME=FILE", "Include an allocation of your own; may be repeated"};
  Flags training;
  for (const TrainingOption& option : kTrainingOptions)
    training.push_back({option.flag(), option.range.whole ? "N" : "X", option.help});
  const Flags common = scoring + training + machine;

  return {{"evaluate", "SCENARIO (--allocation FILE | --method NAME)", "Score an allocation",
           "gfra evaluate paper-4 --method greedy --frames 1e8", 1, 1,
           Flags{{"allocation", "FILE", "The allocation, as JSON or CSV"},
                 {"method", "NAME", "Or the method that makes it"},
                 {"smoothed", "", "Score Algorithm 1's smoothed objective instead"},
                 {"plot", "FILE", "Draw who is in which slot, at what received power"}} +
               one_result + delays + common,
           run_evaluate},
          {"optimize", "SCENARIO [--method NAME] [--start FILE] -o FILE", "Find an allocation",
           "gfra optimize paper-4 -o best.json --plot best.svg", 1, 1,
           Flags{{"output", "FILE", "Where to write it: JSON, or CSV if the name ends in .csv"},
                 {"method", "NAME", "The method (search)"},
                 {"start", "FILE", "An allocation to continue from"},
                 {"plot", "FILE", "Draw who is in which slot, at what received power"},
                 {"curve", "FILE", "Write the learning curve as CSV"},
                 {"plot-curve", "FILE", "Draw the learning curve"}} +
               one_result + delays + common,
           run_optimize},
          {"cleanup", "SCENARIO --allocation FILE -o FILE", "Lower an allocation's powers",
           "gfra cleanup paper-4 --allocation best.json --tolerance 0.01 -o lean.json", 1, 1,
           Flags{{"allocation", "FILE", "The allocation, as JSON or CSV"},
                 {"output", "FILE", "Where to write the result"},
                 {"tolerance", "X",
                  "Normalised throughput, or objective, that may be given up; needed under fading"},
                 {"frontier", "FILE", "Write throughput against power, up to the tolerance, as CSV"},
                 {"plot", "FILE", "Draw that frontier"}} +
               one_result + common,
           run_cleanup},
          {"compare", "[SCENARIO...]", "Compare methods on the same channels and frames",
           "gfra compare paper-4 --methods aloha,adagrad,search --draws 16 --plot figure.svg", 0, kMany,
           Flags{{"methods", "A,B", "The methods (all that apply)"},
                 own_allocation,
                 {"draws", "D", "Channel draws to average over (1)"},
                 {"reference", "NAME", "The method that gains are measured from (aloha)"},
                 {"summary", "", "Print only normalised throughput, as methods by scenarios"},
                 {"csv", "FILE", "Write the rows as CSV"},
                 {"plot", "FILE", "Draw them, as SVG, PDF or PNG"},
                 {"device-csv", "FILE", "Write each device's success under each method as CSV"},
                 {"plot-devices", "FILE", "Draw the distribution of those"}} +
               delays + common,
           run_compare},
          {"solve", "SCENARIO --method NAME --vary KEY=LOW:HIGH (--packet-loss X | --delay X | --age X)",
           "Find the load, power or slots that meet a target",
           "gfra solve satellite --method irsa --vary activity.poisson=50:250 --packet-loss 1e-2", 1, 1,
           Flags{{"method", "NAME", "The scheme, which is run again at each value"},
                 {"allocation", "FILE", "Or one allocation for all values"},
                 {"vary", "KEY=LOW:HIGH", "A numeric key of the scenario, and where to look"},
                 {"packet-loss", "X", "The target"},
                 {"delay", "X", "Or a mean delay, in frames"},
                 {"age", "X", "Or a mean age of information, in frames"},
                 {"relative-precision", "R", "Stop when the value is known to +-R of itself (0.02)"}} +
               randomness + training + machine,
           run_solve},
          {"sweep", "SWEEP.toml -o DIR [--shard I/N]", "Run a grid of scenarios; run it again to resume",
           "gfra sweep threshold.toml -o threshold", 1, 1,
           Flags{{"output", "DIR", "The sweep's folder"},
                 {"set", "KEY=VALUE", "Override a key of the sweep or of its scenario; may be repeated"},
                 own_allocation,
                 {"shard", "I/N", "Do only part I of N, counting from 0"},
                 {"dry-run", "", "Check the grid and list the work"}} +
               machine,
           run_sweep_command},
          {"merge", "DIR... -o DIR", "Join the shards of a sweep", "gfra merge shard-0 shard-1 -o threshold",
           1, kMany, Flags{{"output", "DIR", "The folder to join them in"}} + printing, run_merge},
          {"plot", "(RESULTS.csv | SCENARIO --allocation FILE) -o FILE", "Draw results, or an allocation",
           "gfra plot threshold/results.csv --y packet_loss -o loss.pdf", 1, 1,
           Flags{{"output", "FILE", "The figure: .svg, .pdf or .png"},
                 {"title", "TEXT", "A title above it"},
                 {"methods", "A,B", "The methods to show, in this order (all)"},
                 {"x", "KEY", "The column along x, such as load_per_slot (the grid key with most values)"},
                 {"y", "ESTIMATE", "Any estimate; packet_loss gets a log scale (normalized_throughput)"},
                 {"where", "KEY=VALUE", "Keep only these rows; may be repeated"},
                 {"allocation", "FILE", "Draw who is in which slot of the scenario"}} +
               scenario + printing,
           run_plot},
          {"scenarios", "[NAME]", "List the built-in scenarios, or print one as a starting file",
           "gfra scenarios medium", 0, 1, printing, run_scenarios},
          {"describe", "SCENARIO", "Show a scenario as it was understood",
           "gfra describe nb-iot-cell --set slots=48", 1, 1, scenario + machine, run_describe},
          {"doctor", "", "List, check and time the back ends", "gfra doctor", 0, 0, machine, run_doctor}};
}

}  // namespace

std::span<const Command> commands() {
  static const std::vector<Command> all = make_commands();
  return all;
}

}  // namespace gfra::core
