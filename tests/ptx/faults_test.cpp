// Faults that a real machine will meet, put in through the stand-in runtime.

#include <gmock/gmock.h>

#include "host/evaluate/placed_engine.hpp"
#include "host/evaluate/self_check.hpp"
#include "kernels/cuda/card.hpp"
#include "tests/support.hpp"

namespace gfra::core {
namespace {

class Faults : public testing::Test {
  void TearDown() override {
    for (const char* name : {"PTX_CARDS", "PTX_BUSY_CARD", "PTX_FREE_BYTES"}) unsetenv(name);
  }
};

TEST_F(Faults, ABusyCardDoesNotFailTheOther) {
  setenv("PTX_CARDS", "2", 1);
  for (const char* busy : {"0", "1"}) {
    setenv("PTX_BUSY_CARD", busy, 1);
    const cuda::Survey survey = cuda::survey();
    EXPECT_THAT(survey.problems, testing::ElementsAre(testing::HasSubstr("busy")));
    const SelfCheckCase network = make_self_check_case(8, 3, 2, 4, ChannelModel::fixed);
    const Plan plan = make_plan(network.scenario, *network.scenario.traffic, network.allocation, Stream{});
    EXPECT_EQ(survey.cards.at(0)->prepare(plan)->tally({0, 100}, {}).total().frames, 100);
  }
}

TEST_F(Faults, AutoFinishesOnTheCpuWhenMemoryRunsOut) {
  const SelfCheckCase network = make_self_check_case(300, 16, 2, 30, ChannelModel::fading);
  const Scoring scoring{{}, {20'000, {}}};
  const Tally expected = simulate(network.scenario, network.allocation, scoring, on_cpu()).tally;
  const Backends backends;
  backends.start_cards();
  setenv("PTX_FREE_BYTES", "0", 1);
  backends.cards().at(0)->speed = 1e9;
  Listener listener;
  const TrainingProblem problem = make_training_problem(network.scenario, network.allocation, Stream{});
  int steps = 0;
  PlacedEngine placed({backends, listener}, problem);
  for (int step = 0; step < 3; ++step) placed.run(1, [&](TrainingEngine& /*engine*/) { ++steps; });
  EXPECT_EQ(steps, 3);
  EXPECT_THAT(listener.warnings, testing::HasSubstr("memory"));
  EXPECT_EQ(backends.cards().size(), 1);
  EXPECT_EQ(simulate(network.scenario, network.allocation, scoring, {backends, silent}).tally, expected);

  // A card that is full from the start fails its self-check in the same way.
  const Backends later;
  later.start_cards();
  listener.warnings.clear();
  EXPECT_EQ(simulate(network.scenario, network.allocation, scoring, {later, listener}).backend, "cpu");
  EXPECT_THAT(listener.warnings, testing::HasSubstr("memory"));
  EXPECT_THROW(Backends{BackendChoice::cuda}, std::runtime_error);
}

TEST_F(Faults, RanksBeyondTheCardsUseTheCpu) {
  setenv("PTX_CARDS", "2", 1);
  const Backends second(BackendChoice::automatic, cuda::Share{1, 16});
  const Backends third(BackendChoice::automatic, cuda::Share{2, 16});
  second.start_cards();
  third.start_cards();
  EXPECT_THAT(second.cards().at(0)->backend->hardware(), testing::StartsWith("PTX interpreter 1"));
  EXPECT_THAT(third.cards(), testing::IsEmpty());
}

TEST_F(Faults, NoPartOfABatchOverflowsAnOffset) {
  const cuda::Card huge{0, "huge", 1000};
  for (const u32 probes : {1U, kLevels, 8192U}) {
    for (const u32 words : {4U, 130U})
      EXPECT_LE(
          cuda::most_packets_in_part(huge, std::size_t{1} << 40, words, probes) * std::max(words, probes),
          1U << 31);
  }
}

}  // namespace
}  // namespace gfra::core
