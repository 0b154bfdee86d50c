// The search and cleanup under each objective.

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
      "slots = 50\nantennas = 1\nnoise_power = 0.001\nmax_power = 1\nsinr_threshold = 1\nchannel.model = "
      "'fading'\n"
      "activity = {devices = 100, probabilities = 0.02}\nobjective.maximize = 'worst-device'");
  const MethodContext context{scenario, {}, {}, on_cpu()};
  const FramePool pool = FramePool::generalised(Observer(context), context, 1000);
  // A lone packet with a margin of 1 gets through with the chance 1/e, and with one of 2.2, 0.63.
  EXPECT_GT(value_of(scenario, stacked_start(context, pool, PoolScorer(context, pool, 5e4))), 0.6);
}

}  // namespace
}  // namespace gfra::core
