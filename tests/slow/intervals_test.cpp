// Intervals where the usual ones cover too seldom: jams, unequal devices, weights, and a few channel draws.
// All runs have the default frames. GFRA_FIRST_SEED gives other seeds.

#include <fmt/ranges.h>

#include "host/jobs/compare.hpp"
#include "kernels/cpu/parallel.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

using Held = std::map<std::string, bool>;

bool holds(Estimate estimate, double truth) { return estimate.low <= truth && truth <= estimate.high; }

void expect_mostly_held(const std::string& name, u64 seeds, const std::function<Held(u64 seed)>& run) {
  const char* const first = std::getenv("GFRA_FIRST_SEED");
  std::vector<Held> runs(seeds);
  parallel_for(seeds, [&](std::size_t index, unsigned /*worker*/) {
    runs[index] = run(index + (first != nullptr ? std::stoull(first) : 1));
  });
  std::map<std::string, int> covered;
  for (const Held& held : runs) {
    for (const auto& [figure, is_held] : held) covered[figure] += is_held ? 1 : 0;
  }
  fmt::print("{}: {} of {}\n", name, covered, seeds);
  for (const auto& [figure, count] : covered)
    EXPECT_GE(count, std::floor(0.93 * static_cast<double>(seeds))) << name << ": " << figure;
}

Evaluation by_default(const Scenario& scenario, const Allocation& allocation, u64 seed) {
  return evaluate(scenario, allocation, Scoring::of_result(scenario, seed, {}, Sampling::plain), on_cpu());
}

TEST(HardIntervals, OfJamsAndOfUnequalAges) {
  for (const auto& [name, seeds] : {std::pair{"cover-pair-that-jams", 400},
                                    {"cover-five-that-jam", 400},
                                    {"cover-near-collapse", 200},
                                    {"cover-unequal", 400},
                                    {"cover-busy-and-rare", 16}}) {
    const Scenario scenario = case_scenario(name);
    const Allocation allocation = case_allocation(name, scenario);
    const Json truth = case_answers(name);
    expect_mostly_held(name, seeds, [&](u64 seed) {
      const Figures figures = by_default(scenario, allocation, seed).figures;
      return Held{{"loss", holds(figures.packet_loss, truth["packet_loss"])},
                  {"delay", holds(there(figures.delay), truth["delay"])},
                  {"age", holds(there(figures.age), truth["age"])}};
    });
  }
}

/// In the other allocation it has a slot to itself.
TEST(HardIntervals, OfAHeavyDeviceThatSeldomSends) {
  const Scenario given = case_scenario("cover-heavy-and-rare");
  const Scenario more_often = scenario_from(
      "slots = 2\nreceiver.model = 'collision'\nactivity.probabilities = [0.5, 0.1, 6e-6]\nobjective.weights "
      "= [1, 1, 1e5]");
  const Allocation own = case_allocation("cover-heavy-and-rare", given);
  EXPECT_NEAR(there(enumerate(given, own).figures.weighted_throughput).mean,
              case_answers("cover-heavy-and-rare")["weighted_throughput"], 1e-9);
  for (const Scenario* scenario : {&given, &more_often}) {
    const Allocation other = Allocation::one_slot(2, {0, 0, 1}, own.powers);
    const double truth = there(enumerate(*scenario, own).figures.weighted_throughput).mean;
    const double lead = truth - there(enumerate(*scenario, other).figures.weighted_throughput).mean;
    expect_mostly_held("a heavy device", 200, [&](u64 seed) {
      const Evaluation result = by_default(*scenario, own, seed);
      return Held{
          {"weighted", holds(there(result.figures.weighted_throughput), truth)},
          {"gain",
           holds(objective_of(*scenario).gain(result, by_default(*scenario, other, seed)).gain, lead)}};
    });
  }
}

/// A jam of all four lasts ten thousand frames. The delay is that of the chain of the backlog's five states.
TEST(HardIntervals, OfAJamThatOutlastsTheWarmUp) {
  const Scenario scenario = scenario_from(
      "slots = 1\nreceiver.model = 'collision'\nactivity = {devices = 4, probabilities = 0.001}\n"
      "retransmission = {on_arrival = 'keep', retry_probability = 0.97}");
  expect_mostly_held("four that jam", 30, [&](u64 seed) {
    const Figures figures = by_default(scenario, Allocation::uniform(1, std::vector(4, 1.0)), seed).figures;
    return Held{{"delay", holds(there(figures.delay), 1.883)}};
  });
}

/// No draw is out of reach, but on the weakest a power error loses many packets.
TEST(HardIntervals, OfALossThatWeakDrawsCause) {
  const Scenario scenario = scenario_from(
      "slots = 1\nantennas = 2\nsinr_threshold = 1\nnoise_power = 1\nmax_power = 30\npower_error_db = 4\n"
      "activity.probabilities = [1]\nchannel = {model = 'fixed', headroom = 0}");
  double truth = 0;
  for (int step = 0; step < 100'000; ++step) {
    const double gain = (step + 0.5) * 1e-4;
    truth += 1e-4 * gain * std::exp(-gain) * std::erfc(10 * std::log10(30 * gain) / (4 * std::sqrt(2))) / 2;
  }
  expect_mostly_held("weak draws", 100, [&](u64 seed) {
    const CompareRequest request{.methods = {"slotted-aloha"},
                                 .reference = "slotted-aloha",
                                 .draws = 4,
                                 .settings = {.budget = {100'000, {}}}};
    return Held{
        {"4 draws",
         holds(run_job(redrawn(scenario, 4 * seed), request, on_cpu()).front().figures.packet_loss, truth)}};
  });
}

/// The truth is the mean of very many draws, each of them enumerated.
TEST(HardIntervals, OfTheLossOverAFewDraws) {
  const std::string radio = "noise_power = 1\nchannel = {model = 'fixed', headroom = 0}\n";
  for (const auto& [name, toml] :
       {std::pair{"outages alone", radio + "slots = 4\nantennas = 1\nmax_power = 100\nsinr_threshold = "
                                           "1\nactivity.probabilities = [0.5]"},
        {"outages and collisions", radio + "slots = 50\nantennas = 1\nmax_power = 100\nsinr_threshold = "
                                           "3\nactivity = {devices = 3, probabilities = 0.1}"},
        {"channels that line up",
         radio + "slots = 1\nantennas = 3\nmax_power = 30\nsinr_threshold = 3\nreceiver.combiner = "
                 "'mmse'\nactivity = {devices = 2, probabilities = 0.5}"},
        {"a code", radio + "slots = 8\nantennas = 4\nmax_power = 1\ncode = {bits = 32, symbols = "
                           "64}\nactivity.probabilities = [0.5]"},
        {"collisions", radio + "slots = 2\nantennas = 2\nmax_power = 30\nsinr_threshold = 2\nactivity = "
                               "{devices = 5, probabilities = 0.3}"}}) {
    const Scenario scenario = scenario_from(toml);
    const auto loss = [&](u64 first, u64 draws) {
      const CompareRequest request{.methods = {"slotted-aloha"},
                                   .reference = "slotted-aloha",
                                   .draws = draws,
                                   .settings = {.budget = {100, {}}}};
      return run_job(redrawn(scenario, first), request, on_cpu()).front().figures.packet_loss;
    };
    double truth = 0;
    for (u64 draw = 0; draw < 20'000; ++draw) {
      const Scenario drawn = redrawn(scenario, draw);
      truth +=
          enumerate(drawn, Allocation::uniform(drawn.slots, std::vector(drawn.devices(), drawn.max_power)))
              .figures.packet_loss.mean /
          20'000;
    }
    expect_mostly_held(fmt::format("{}, {:.2g}", name, truth), 600, [&](u64 seed) {
      return Held{{"2 draws", holds(loss(8 * seed, 2), truth)},
                  {"4 draws", holds(loss(8 * seed, 4), truth)},
                  {"16 draws", holds(loss(16 * seed, 16), truth)},
                  {"8 draws", holds(loss(8 * seed, 8), truth)}};
    });
  }
}

}  // namespace
}  // namespace gfra::core
