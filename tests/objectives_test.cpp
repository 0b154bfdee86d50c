// The search and cleanup under each objective.

#include "host/jobs/cleanup.hpp"
#include "host/methods/search/rivals.hpp"
#include "host/methods/search/stacked_start.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

double value_of(const Scenario& scenario, const Allocation& allocation, u64 frames = 200'000) {
  const Scoring scoring = Scoring::of_result(scenario, 9, {frames, {}}, Sampling::plain);
  return objective_of(scenario).value(evaluate(scenario, allocation, scoring, on_cpu()).figures).mean;
}

/// Where all devices are alike and fade, no stack can serve the worst without a wide margin.
TEST(Objective, AStackIsTunedForTheWorstDevice) {
  const Scenario scenario = scenario_from(
      "slots = 50\nantennas = 1\nnoise_power = 0.001\nmax_power = 1\nmin_power = 0\nsinr_threshold = "
      "1\nchannel.model = "
      "'fading'\n"
      "activity = {devices = 100, probabilities = 0.02}\nobjective.maximize = 'worst-device'");
  const MethodContext context{scenario, {}, {}, on_cpu()};
  const FramePool pool = FramePool::generalised(Observer(context), context, 1000);
  // A lone packet with a margin of 1 gets through with the chance 1/e, and with one of 2.2, 0.63.
  EXPECT_GT(value_of(scenario, stacked_start(context, pool, PoolScorer(context, pool, 5e4))), 0.6);
}

/// With one slot each, two devices that send with the chance p share one, and deliver at most 1 - p. In
/// random slots each of n delivers (1 - p / slots)^(n - 1).
TEST(Objective, TheSearchTakesRandomSlotsWhereTheyServeTheWorstDevice) {
  for (const auto& [devices, slots] : {std::pair{3, 2}, {70, 68}}) {
    const Scenario scenario = scenario_from(fmt::format(
        "slots = {}\nreceiver.model = 'collision'\nactivity = {{devices = {}, probabilities = 0.9}}\n"
        "objective.maximize = 'worst-device'",
        slots, devices));
    const Allocation found = result_of("search", scenario, with(&Training::effort, 0.02)).allocation;
    EXPECT_GT(value_of(scenario, found), std::pow(1 - 0.9 / slots, devices - 1) - 0.005) << devices;
  }
}

TEST(Objective, EvenAHastySearchIsBehindNoBaseline) {
  for (const auto& [key, value] : {std::pair{"objective.maximize", "'throughput'"},
                                   {"objective.maximize", "'worst-device'"},
                                   {"objective.weights", "[9, 1, 1, 1, 1, 1, 1, 9]"}}) {
    const Scenario scenario = scenario_with("paper-4-hard", {{"channel.model", "'fading'"}, {key, value}});
    const double found =
        value_of(scenario, result_of("search", scenario, with(&Training::effort, 1e-6)).allocation);
    for (const char* name : {"aloha", "greedy", "pairwise", "aloha-inversion", "slotted-aloha"})
      EXPECT_GT(found, value_of(scenario, result_of(name, scenario).allocation) - 0.01) << value << name;
  }
}

TEST(Objective, AWinnerThatMayCollapseGivesWayByTheObjective) {
  const auto figures = [](double throughput, double worst, double age) {
    return Figures{.throughput = {},
                   .normalized_throughput = exactly(throughput),
                   .average_power = {},
                   .worst_device = exactly(worst),
                   .age = exactly(age)};
  };
  std::array tried{figures(0.9, 0.8, 10), figures(0.85, 0, 900), figures(0.6, 0.6, 40),
                   figures(0.5, 0.45, 20)};
  tried[0].congested = std::make_shared<const Figures>(figures(0.1, 0.1, 100));
  EXPECT_EQ(safest_choice(throughput_objective(), tried, 0), 1);
  EXPECT_EQ(safest_choice(worst_device_objective(), tried, 0), 2);
  EXPECT_EQ(safest_choice(age_objective(), tried, 0), 3);
  tried[0].congested = std::make_shared<const Figures>(figures(0.5, 0.5, 20));
  EXPECT_EQ(safest_choice(worst_device_objective(), tried, 0), 0);
}

/// The last device is far off and seldom sends, so silencing it would save much power and few packets.
TEST(Objective, CleanupKeepsItsToleranceInTheObjective) {
  const std::string network =
      "slots = 4\nantennas = 1\nnoise_power = 0.001\nmax_power = 1\nsinr_threshold = 1\n"
      "channel = {model = 'fading', gains = [1, 1, 1, 0.01]}\nactivity.probabilities = [0.9, 0.9, 0.9, "
      "0.1]\nobjective.";
  const Allocation start = Allocation::one_slot(4, {0, 1, 2, 3}, {1, 1, 1, 1});
  const CleanupRequest request{start, {.training = with(&Training::effort, 0.1)}, 0.05, false, false};
  for (const char* objective : {"maximize = 'worst-device'", "weights = [1, 1, 1, 100]"}) {
    const Scenario scenario = scenario_from(network + objective);
    const Allocation lean = run_job(scenario, request, on_cpu()).made.allocation;
    EXPECT_GT(value_of(scenario, lean, 2'000'000), value_of(scenario, start, 2'000'000) - 0.05) << objective;
    EXPECT_LT(lean.powers[0], 0.5) << objective;
  }
  Listener listener;
  run_job(scenario_from(network + "maximize = 'age'"), request, {on_cpu().backends, listener});
  EXPECT_THAT(listener.warnings, testing::HasSubstr("does not protect the age"));
  Scenario rare = scenario_from(network + "weights = [1, 1, 1, 1e6]");
  rare.traffic = rare.training = std::make_shared<Traffic>(Traffic::sampled({0.9, 0.9, 0.9, 1e-6}));
  EXPECT_EQ(run_job(rare, request, {on_cpu().backends, listener}).made.allocation, start);
  EXPECT_THAT(listener.warnings, testing::HasSubstr("can check the objective only to"));
}

/// The first device has most of the weight, sends once in 30,000 frames, and is lost whenever the second
/// sends.
constexpr const char* kHeavyAndRare =
    "slots = 2\nreceiver.model = 'collision'\nactivity.probabilities = [3e-5, 0.5, 0.5]\nobjective.weights = "
    "[1e5, 1, 1]";

TEST(Objective, WeightedIntervalsAllowForAHeavyDeviceThatWasNotSeen) {
  const Scenario scenario = scenario_from(kHeavyAndRare);
  const auto scored = [&](std::vector<u32> slots, u64 frames, u64 seed) {
    return evaluate(scenario, Allocation::one_slot(2, std::move(slots), {1, 1, 1}),
                    Scoring::of_result(scenario, seed, {frames, {}}, Sampling::plain), on_cpu());
  };
  for (const u64 frames : {10'000ULL, 100'000ULL, 1'000'000ULL}) {
    int covered = 0;
    int gains_covered = 0;
    for (u64 seed = 0; seed < 100; ++seed) {
      const Evaluation shared = scored({0, 0, 1}, frames, seed);
      const Estimate share = there(shared.figures.weighted_throughput);
      const Estimate gain = objective_of(scenario).gain(scored({0, 1, 1}, frames, seed), shared).gain;
      covered += share.low <= 2.5 / 4 && 2.5 / 4 <= share.high ? 1 : 0;
      gains_covered += gain.low <= 1.0 / 4 && 1.0 / 4 <= gain.high ? 1 : 0;
      ASSERT_TRUE(frames < 1'000'000 || half_width(share) < 0.25);
    }
    EXPECT_GE(covered, 88) << frames;
    EXPECT_GE(gains_covered, 88) << frames;
  }
}

TEST(Objective, TheBaselinesAreJudgedOnADeviceThatTheSearchHardlySaw) {
  for (const char* more : {"maximize = 'worst-device'", "weights = [1e5, 1, 1]",
                           "weights = [1e5, 1, 1]\npower_error_db = 0.5"}) {
    const Scenario scenario = scenario_from(
        fmt::format("slots = 2\nantennas = 1\nsinr_threshold = 2\nnoise_power = 0.1\nmax_power = 6\n"
                    "activity.probabilities = [3e-5, 0.24, 0.31]\nchannel = {{model = 'fixed', seed = "
                    "5027}}\nobjective.{}",
                    more));
    EXPECT_GT(value_of(scenario, result_of("search", scenario).allocation, 50'000'000),
              value_of(scenario, result_of("greedy", scenario).allocation, 50'000'000) - 0.04)
        << more;
  }
}

}  // namespace
}  // namespace gfra::core
