// Repetition, against other people's simulators, published thresholds, and frames worked by hand.

#include "host/receiver/collision.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

/// From Liva (2011), "Graph-based analysis and optimization of contention resolution diversity slotted
/// ALOHA".
constexpr const char* kLivasLaw = "{2 = 0.5, 3 = 0.28, 8 = 0.22}";
constexpr const char* kCollision = "receiver.model = 'collision'\n";

Scenario all_active(u32 slots, u32 devices, const std::string& more) {
  return scenario_from(
      fmt::format("slots = {}\nactivity = {{devices = {}, probabilities = 1}}\n{}", slots, devices, more));
}

/// The values are simulations too, so they are met only within a share of themselves.
void expect_losses(const std::string& keys, const std::map<double, double>& by_load, double within) {
  for (const auto& [load, loss] : by_load) {
    const Scenario scenario = all_active(200, static_cast<u32>(std::lround(200 * load)), keys);
    const Estimate ours =
        evaluate(scenario, result_of("irsa", scenario).allocation, {{}, {{}, {}, 0.03}}, on_cpu())
            .figures.packet_loss;
    EXPECT_NEAR(ours.mean, loss, within * loss + half_width(ours)) << keys << " at " << load;
  }
}

TEST(OutsideValues, VilgelmsIrsaPython) {
  expect_losses(fmt::format("{}repetition = {{copies = 2, rounds = 20}}", kCollision),
                {{0.3, 0.00672}, {0.5, 0.0375}, {0.7, 0.253}, {0.8, 0.408}, {0.9, 0.535}}, 0.03);
  expect_losses(fmt::format("{}repetition = {{copies = {}, rounds = 20}}", kCollision, kLivasLaw),
                {{0.3, 0.00108}, {0.5, 0.00268}, {0.7, 0.00915}, {0.8, 0.0435}, {0.9, 0.479}}, 0.03);
}

TEST(OutsideValues, TakahashisSimulator) {
  expect_losses(fmt::format("{}repetition.copies = {}", kCollision, kLivasLaw),
                {{0.5, 0.00272}, {0.7, 0.00924}, {0.8, 0.0401}, {0.9, 0.452}}, 0.03);
  expect_losses(
      "antennas = 1\nsinr_threshold_db = 3\nnoise_power = 0.01\nmax_power = 1\n"
      "channel = {model = 'fading', coherence = 'slot'}\nrepetition.copies = {2 = 0.59, 3 = 0.27, 5 = 0.02, "
      "16 = 0.12}",
      {{1.0, 0.0017}, {1.4, 0.0063}, {1.5, 0.018}, {1.6, 0.070}, {1.7, 0.285}}, 0.15);
}

TEST(Threshold, IsWhatDensityEvolutionIsKnownToGive) {
  for (const auto& [law, threshold] :
       {std::pair{"2", 0.5}, {"3", 0.8185}, {"4", 0.7723}, {kLivasLaw, 0.9386}}) {
    const Scenario scenario = all_active(200, 1, fmt::format("{}repetition.copies = {}", kCollision, law));
    EXPECT_NEAR(collision::asymptotic_threshold(scenario, scenario.repetition.copies), threshold, 1e-4)
        << law;
  }
}

TEST(Threshold, DividesTheLongestFramesThatClearFromThoseThatDoNot) {
  const auto loss = [](u32 devices) {
    const Scenario scenario = all_active(8192, devices, fmt::format("{}repetition.copies = 3", kCollision));
    return simulated(scenario, result_of("irsa", scenario).allocation, 200).figures.packet_loss.mean;
  };
  EXPECT_LT(loss(8192 * 79 / 100), 1e-4);
  EXPECT_GT(loss(8192 * 85 / 100), 0.3);
}

Allocation allocation_from(const std::string& json, const Scenario& scenario) {
  return read_allocation(parse_json(json, "a.json"), scenario, silent);
}

TEST(Rounds, EachFreesOneLinkOfAChain) {
  for (const auto& [keys, recovered] : {std::pair{"repetition.rounds = 1", 1},
                                        {"repetition.rounds = 3", 3},
                                        {"", 4},
                                        {"receiver.cancellation = 'none'", 1}}) {
    const Scenario scenario = all_active(4, 4, std::string(kCollision) + keys);
    const Allocation chain = allocation_from(R"({"patterns": [[0], [0, 1], [1, 2], [2, 3]]})", scenario);
    EXPECT_EQ(simulated(scenario, chain, 1).tally.total().decoded, recovered) << keys;
    EXPECT_DOUBLE_EQ(exact_share(scenario, chain), recovered / 4.0) << keys;
  }
}

TEST(Copies, EachCountsInTheAveragePowerAndTheLoad) {
  const Scenario scenario = scenario_with(
      "paper-1", {{"slots", "6"}, {"repetition", "{segments = 2, copies = {2 = 0.5, 5 = 0.5}}"}});
  const Figures figures = simulated(scenario, result_of("irsa", scenario).allocation, 100).figures;
  EXPECT_DOUBLE_EQ(figures.average_power.mean, 1.26 * 6 * 3.5 / 2);
  EXPECT_DOUBLE_EQ(figures.load_per_slot, 1.26 * 2 / 6);
}

TEST(Copies, SurviveBothKindsOfFile) {
  const TempFolder folder;
  const Scenario scenario = scenario_with("paper-1", {{"slots", "4"}});
  for (const char* form : {R"("copies": {"2": 0.25, "3": 0.75})", R"("copies": 2)",
                           R"("patterns": [[0, 3], [1], [1, 2, 3], [2], [0, 1]])"}) {
    const Allocation allocation =
        allocation_from(fmt::format(R"({{{}, "powers": [6, 5.5, 6, 6, 6]}})", form), scenario);
    for (const char* name : {"a.json", "a.csv"}) {
      const fs::path path = folder.write(name, "");
      write_allocation(path, allocation, scenario, {});
      EXPECT_EQ(read_allocation(path, scenario, silent), allocation) << form << name;
    }
  }
}

TEST(Copies, BadOnesAreRefused) {
  for (const auto& test :
       {std::tuple{4, R"({"copies": 5})", "5 copies need as many slots"},
        {99, R"({"copies": 65})", "limit of 64"},
        {4, R"({"copies": {"1": 0.5, "3": 0.5}})", "at least 2 copies"},
        {4, R"({"copies": {"2": 0.5, "3": 0.4}})", "sums to 0.9"},
        {4, R"({"patterns": [[0, 1], [2, 2]]})", "patterns[1] = [2,2]: names slot 2 twice"},
        {4, R"({"slots": [0, 1]})", "with `copies` or `patterns`"}}) {
    const Scenario scenario = all_active(static_cast<u32>(std::get<0>(test)), 2,
                                         std::string(kCollision) + "repetition.segments = 2");
    EXPECT_THAT(refusal([&] { allocation_from(std::get<1>(test), scenario); }),
                testing::HasSubstr(std::get<2>(test)));
  }
}

TEST(IrsaTuned, IsNoWorseThanAnyOneNumberOfCopies) {
  for (const u32 devices : {8U, 24U, 40U}) {
    const Scenario scenario = all_active(40, devices, std::string(kCollision) + "repetition.max_copies = 5");
    const auto loss = [&](const Allocation& allocation) {
      return simulated(scenario, allocation, 100'000).figures.packet_loss;
    };
    const Estimate tuned = loss(result_of("irsa-tuned", scenario).allocation);
    for (u32 copies = 1; copies <= 5; ++copies)
      EXPECT_LE(tuned.low, loss(Allocation::with_law(40, {{copies, 1}}, scenario.min_powers)).high)
          << devices << " " << copies;
  }
}

TEST(Patterns, NeverEndBelowOneSlotEachOnAnyReceiver) {
  for (const char* receiver : {"{}", "{combiner = 'mmse', residual = 0.1}"}) {
    const auto share = [&](const char* copies) {
      const Scenario scenario =
          scenario_with("paper-4-fading", {{"receiver", receiver}, {"repetition.max_copies", copies}});
      return simulated(scenario, result_of("search", scenario, with(&Training::effort, 0.2)).allocation,
                       500'000)
          .figures.normalized_throughput;
    };
    EXPECT_GE(share("3").high, share("1").low) << receiver;
  }
}

TEST(Patterns, ResumedEqualsUnbroken) {
  expect_resumes(case_scenario("search-patterns"), "search", with(&Training::effort, 0.02), 60);
}

}  // namespace
}  // namespace gfra::core
