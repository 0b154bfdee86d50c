// What the CUDA back end says of machines that cannot run it, and does on cramped ones.

#include <gmock/gmock.h>

#include "host/runtime/self_check.hpp"
#include "kernels/cuda/cuda_backend.hpp"
#include "tests/emulator/emulator.hpp"

namespace gfra::core {
namespace {

class Machine : public testing::Test {
  void TearDown() override { emulator::machine = {}; }
};

TEST_F(Machine, SaysWhyCudaIsUnusable) {
  const auto problem_on = [](emulator::Machine machine) {
    emulator::machine = machine;
    const cuda::Survey survey = cuda::survey();
    return survey.cards.empty() ? survey.problems.at(0) : "";
  };
  EXPECT_THAT(problem_on({.driver = 0}), testing::HasSubstr("no NVIDIA driver"));
  EXPECT_THAT(problem_on({.driver = 11040}), testing::HasSubstr("too old: it runs CUDA 11.4"));
  EXPECT_THAT(problem_on({.cards = 0}), testing::HasSubstr("CUDA_VISIBLE_DEVICES"));
  emulator::machine = {.has_code = false};
  EXPECT_THAT([] { cuda::survey().cards.at(0)->open(); },
              testing::ThrowsMessage<CardFailure>(
                  testing::ContainsRegex("no code.*-DCMAKE_CUDA_ARCHITECTURES=[0-9]")));
}

TEST_F(Machine, RanksDealOutTheCards) {
  emulator::machine.cards = 3;
  EXPECT_EQ(cuda::survey({0, 2}).cards.size(), 2);
  EXPECT_THAT(cuda::survey({1, 2}).cards.at(0)->hardware(), testing::StartsWith("Emulated card 1"));
  EXPECT_THAT(cuda::survey({5, 8}).cards.at(0)->hardware(), testing::StartsWith("Emulated card 2"));
}

TEST_F(Machine, LittleFreeMemoryChangesNoInteger) {
  emulator::machine = {.cards = 1, .free_bytes = 40'000};
  EXPECT_EQ(first_disagreement(*cuda::survey().cards.at(0)), "");
}

}  // namespace
}  // namespace gfra::core
