// Faults that a real machine will meet, put in through the stand-in runtime.

#include <gmock/gmock.h>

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

struct Listener : Monitor {
  void warn(const std::string& message) override { warnings += message; }
  std::string warnings;
};

/// Work that is large enough for `auto` to want a card.
constexpr double kMuch = 1e15;

TEST_F(Faults, ABusyCardDoesNotFailTheOther) {
  setenv("PTX_CARDS", "2", 1);
  for (const char* busy : {"0", "1"}) {
    setenv("PTX_BUSY_CARD", busy, 1);
    const cuda::Survey survey = cuda::survey();
    EXPECT_THAT(survey.problems, testing::ElementsAre(testing::HasSubstr("busy")));
    const SelfCheckCase network = make_self_check_case(8, 3, 2, 4, ChannelModel::fixed);
    const Plan plan = make_plan(network.scenario, *network.scenario.traffic, network.allocation, Stream{});
    EXPECT_EQ(survey.backend->prepare(plan)->tally({0, 100}, {}).total().frames, 100);
  }
}

TEST_F(Faults, AutoFinishesOnTheCpuWhenMemoryRunsOut) {
  const SelfCheckCase network = make_self_check_case(300, 16, 2, 30, ChannelModel::fading);
  const Plan plan = make_plan(network.scenario, *network.scenario.traffic, network.allocation, Stream{});
  const auto tally = [](Simulation& simulation) { return simulation.tally({0, 500}, {}); };
  const Tally expected = tally(*on_cpu().backends.pick(0, 0, silent).prepare(plan));
  const Backends backends;
  Listener listener;
  OnBackend<Plan> work({backends, listener}, plan, kMuch, kMuch);
  EXPECT_EQ(work.backend().name(), "cuda");
  setenv("PTX_FREE_BYTES", "0", 1);
  EXPECT_EQ(work.run(tally), expected);
  EXPECT_EQ(work.backend().name(), "cpu");
  EXPECT_THAT(listener.warnings, testing::HasSubstr("memory"));

  // A card that is full from the start fails its self-check in the same way.
  listener.warnings.clear();
  EXPECT_EQ(Backends().pick(kMuch, kMuch, listener).name(), "cpu");
  EXPECT_THAT(listener.warnings, testing::HasSubstr("memory"));
  EXPECT_THROW(Backends{BackendChoice::cuda}, std::runtime_error);
}

TEST_F(Faults, RanksBeyondTheCardsUseTheCpu) {
  setenv("PTX_CARDS", "2", 1);
  EXPECT_THAT(Backends(BackendChoice::automatic, {1, 16}).pick(kMuch, kMuch, silent).hardware(),
              testing::StartsWith("PTX interpreter 1"));
  EXPECT_EQ(Backends(BackendChoice::automatic, {2, 16}).pick(kMuch, kMuch, silent).name(), "cpu");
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
