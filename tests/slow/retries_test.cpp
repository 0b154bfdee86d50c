// The coverage of intervals from runs, against exact chains; and the search with retransmissions.

#include "kernels/cpu/parallel.hpp"
#include "tests/retry_chain.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

constexpr std::size_t kSeeds = 1000;

/// `truths` gives, for one run, each figure's name, estimate and true value.
void expect_coverage(const std::string& name, const Scenario& scenario, const Allocation& allocation,
                     const Scoring& scoring, const auto& truths) {
  std::vector<Evaluation> runs(kSeeds);
  parallel_for(kSeeds, [&](std::size_t seed, unsigned /*worker*/) {
    Scoring own = scoring;
    own.seed = {seed};
    runs[seed] = evaluate(scenario, allocation, own, on_cpu());
  });
  std::map<std::string, int> covered;
  for (const Evaluation& run : runs) {
    for (const auto& [figure, estimate, truth] : truths(run))
      covered[figure] += estimate && estimate->low <= truth && truth <= estimate->high ? 1 : 0;
  }
  fmt::print("{}: {}\n", name, covered);
  for (const auto& [figure, count] : covered) EXPECT_GE(count, 930) << name << ": " << figure;
}

using Truths = std::vector<std::tuple<std::string, std::optional<Estimate>, double>>;

TEST(RetriesCoverage, AgainstTheChainsOfSmallNetworks) {
  for (int number = 0; const retry_chain::Network& network : retry_chain::networks()) {
    const retry_chain::Truth truth = retry_chain::solved(network);
    const Scenario scenario = scenario_from(network.toml());
    const std::vector<double> powers(scenario.devices(), 1);
    const Allocation allocation =
        network.own_slots.empty()
            ? Allocation::uniform(scenario.slots, powers)
            : Allocation::one_slot(scenario.slots, {network.own_slots.begin(), network.own_slots.end()},
                                   powers);
    const auto truths = [&](const Evaluation& run) {
      const Figures& figures = run.figures;
      return Truths{{"loss", figures.packet_loss, truth.packet_loss},
                    {"delay", figures.delay, truth.delay},
                    {"age", figures.age, truth.age},
                    {"sends", figures.sends_per_packet, truth.sends_per_packet},
                    {"at once", figures.delivered_within(1), truth.delivered_at_once},
                    {"device 0", run.device_success.at(0), truth.device_success[0]}};
    };
    for (const u64 frames : {3000, 60'000})
      expect_coverage(fmt::format("network {}, {} frames", number, frames), scenario, allocation,
                      {{}, {frames, {}}, true}, truths);
    if (number++ == 0)
      expect_coverage("stopped by precision", scenario, allocation, {{}, {{}, 0.002}, true}, truths);
  }
}

/// A packet is turned away just if its device has one waiting, so Little's law gives the delay.
TEST(RetriesCoverage, AgainstTheChainOfTwoHundredDevices) {
  const Scenario scenario = scenario_from(retry_chain::eager_aloha(0.01));
  expect_coverage("200 devices", scenario, Allocation::uniform(1, std::vector(200, 1.0)), {{}, {100'000, {}}},
                  [](const Evaluation& run) {
                    constexpr double kLoss = 0.027604;
                    return Truths{{"loss", run.figures.packet_loss, kLoss},
                                  {"delay", run.figures.delay, 1 + kLoss / (0.001 * (1 - kLoss))}};
                  });
}

TEST(SearchWithRetries, BeatsItsSingleTrySelfOnDeliveryAndOnAge) {
  const Scenario scenario = scenario_with("retries");
  const Training quick = with(&Training::effort, 0.3);
  const auto figures_under = [&](const Scenario& planned_for) {
    return simulated(scenario, result_of("search", planned_for, quick).allocation, 1'000'000, 77).figures;
  };
  const Figures single_try = figures_under(with_single_try(scenario));
  const Figures with_retries = figures_under(scenario);
  const Figures for_age = figures_under(scenario_with("retries", {{"objective.maximize", "'age'"}}));
  EXPECT_LT(with_retries.packet_loss.high, single_try.packet_loss.low);
  EXPECT_LT(there(for_age.age).high, there(with_retries.age).low);
}

}  // namespace
}  // namespace gfra::core
