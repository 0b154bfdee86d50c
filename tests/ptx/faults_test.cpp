// Faults that a real machine will meet, put in through the stand-in runtime.

#include <gmock/gmock.h>

#include <numeric>
#include <thread>

#include "host/runtime/placed_engine.hpp"
#include "host/runtime/self_check.hpp"
#include "kernels/cuda/device_buffer.hpp"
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
    const Backends backends(BackendChoice::cuda);
    ASSERT_EQ(backends.cards().size(), 1);
    Listener listener;
    const SelfCheckCase network = make_self_check_case(8, 3, 2, 4, ChannelModel::fixed);
    const Evaluation result =
        evaluate(network.scenario, network.allocation, {{}, {100, {}}}, {backends, listener});
    EXPECT_EQ(result.tally.total().frames, 100);
    EXPECT_THAT(listener.warnings, testing::ContainsRegex(std::string("GPU ") + busy + ".*busy"));
  }
}

TEST_F(Faults, AutoFinishesOnTheCpuWhenMemoryRunsOut) {
  const SelfCheckCase network =
      make_self_check_case(300'000, 16, 2, 30, ChannelModel::fixed);  // Too large for what the card keeps.
  const Scoring scoring{{}, {20'000, {}}};
  const Tally expected = evaluate(network.scenario, network.allocation, scoring, on_cpu()).tally;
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
  EXPECT_EQ(evaluate(network.scenario, network.allocation, scoring, {backends, silent}).tally, expected);

  // A card that is full from the start fails its self-check in the same way.
  const Backends later;
  later.start_cards();
  listener.warnings.clear();
  EXPECT_EQ(evaluate(network.scenario, network.allocation, scoring, {later, listener}).backend, "cpu");
  EXPECT_THAT(listener.warnings, testing::HasSubstr("memory"));
  EXPECT_THAT(listener.warnings, testing::Not(testing::HasSubstr("rebuild")));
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

/// The stand-in ends the process if a thread calls it with no card chosen, or with another's.
TEST_F(Faults, WorkEndsOnAnyThreadAndLeavesItsChoiceOfCardAlone) {
  setenv("PTX_CARDS", "3", 1);
  const SelfCheckCase network = make_self_check_case(100, 3, 2, 4, ChannelModel::fixed);
  const Plan plan = make_plan(network.scenario, *network.scenario.traffic, network.allocation, Stream{});
  const auto chosen_card = [] {
    int card = -1;
    EXPECT_EQ(cudaGetDevice(&card), cudaSuccess);
    return card;
  };
  cuda::Survey survey = cuda::survey();
  std::unique_ptr<Simulation> simulation;
  std::thread([&] {
    ASSERT_EQ(cudaSetDevice(2), cudaSuccess);
    simulation = survey.cards.at(1)->prepare(plan);
    EXPECT_EQ(chosen_card(), 2);
    EXPECT_EQ(simulation->tally({0, 100}).total().frames, 100);
    EXPECT_EQ(chosen_card(), 2);
  }).join();
  std::thread([&] {
    survey = {};
    simulation.reset();
    EXPECT_EQ(chosen_card(), 0);
  }).join();
}

TEST_F(Faults, CopiesLargerThanThePinnedMemoryArriveWhole) {
  const cuda::CardGuard guard(0);
  cuda::Launcher launcher({0, "card", 75, 2, 1024});
  std::vector<u32> sent(2'000'003);
  std::iota(sent.begin(), sent.end(), 0);
  cuda::DeviceBuffer<u32> small(launcher);
  cuda::DeviceBuffer<u32> large(launcher);
  small.upload(sent.data() + 5, 7);
  large.upload(sent.data(), sent.size());
  std::vector<u32> received(sent.size());
  large.download(received.data(), received.size());
  EXPECT_TRUE(received == sent);
  small.download(received.data(), 7);
  EXPECT_THAT(std::vector(received.begin(), received.begin() + 7),
              testing::ElementsAre(5, 6, 7, 8, 9, 10, 11));
}

TEST_F(Faults, NoPartOfABatchOverflowsAnOffset) {
  for (const u32 probes : {1U, kLevels, 8192U}) {
    for (const u32 words : {4U, 130U})
      EXPECT_LE(cuda::most_packets_in_part(std::size_t{1} << 40, words, probes) * std::max(words, probes),
                1U << 31);
  }
}

}  // namespace
}  // namespace gfra::core
