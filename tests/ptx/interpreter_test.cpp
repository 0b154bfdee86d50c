// The interpreter counts rightly, and fails loudly.

#include <gmock/gmock.h>

#include <fstream>
#include <sstream>

#include "tests/ptx/launch.hpp"

namespace ptx {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

class Interpreter : public testing::Test {
 protected:
  void launch(const std::string& name, u32 threads, u64 from) {
    std::array<u64, 2> arguments{to_, from};
    const Kernel& kernel = *std::ranges::find(kernels_, name, &Kernel::name);
    run({kernel, 1, threads, 0, std::as_writable_bytes(std::span(arguments)), 0, memory_, counts_});
  }
  void expect_fault(const std::string& name, u32 threads, u64 from, const std::string& words) {
    EXPECT_THAT([&] { launch(name, threads, from); }, ThrowsMessage<Fault>(HasSubstr(words))) << name;
  }

  std::string text_ = (std::ostringstream() << std::ifstream(GFRA_BROKEN_PTX).rdbuf()).str();
  std::vector<Kernel> kernels_ = parse_module(text_);
  GlobalMemory memory_;
  u64 to_ = memory_.allocate(0, 256);
  u64 from_ = memory_.allocate(0, 256);
  Counts counts_;
};

TEST_F(Interpreter, RunsAndCountsACopy) {
  *memory_.at(0, from_ + 255, 1) = std::byte{7};
  launch("copy", 64, from_);
  EXPECT_EQ(*memory_.at(0, to_ + 255, 1), std::byte{7});
  EXPECT_EQ(counts_.global_sectors, 2 * 256 / 32);
  EXPECT_EQ(counts_.warp_instructions, 2 * std::ranges::find(kernels_, "copy", &Kernel::name)->code.size());
  EXPECT_EQ(counts_.lane_instructions, 32 * counts_.warp_instructions);
}

TEST_F(Interpreter, CountsLocalMemoryAsGlobal) {
  launch("copy_through_local_memory", 64, from_);
  EXPECT_EQ(counts_.global_sectors, 4 * 256 / 32);
}

TEST_F(Interpreter, FaultsOnBadMemory) {
  const std::array<u32, 32> on_host{};
  expect_fault("copy", 96, from_, "out of bounds");
  expect_fault("copy", 32, from_ + 2, "misaligned");
  expect_fault("copy", 32, memory_.allocate(1, 256), "another card");
  expect_fault("copy", 32, reinterpret_cast<u64>(on_host.data()), "host pointer");
  expect_fault("overrun_shared", 32, from_, "out of bounds");
  memory_.release(from_);
  expect_fault("copy", 32, from_, "out of bounds");
}

TEST_F(Interpreter, FaultsOnADivergentBarrier) {
  for (const char* name : {"barrier_for_some_lanes", "barrier_for_one_warp", "shuffle_without_all_lanes"})
    expect_fault(name, 64, from_, "divergent barrier");
}

TEST_F(Interpreter, RefusesWhatItDoesNotKnow) {
  for (const char* opcode : {"sin.approx.f32", "add.rz.f32", "ld.global.cg.u32"}) {
    std::string text = text_;
    text.replace(text.find("ld.global.u32"), 13, opcode);
    EXPECT_THAT([&] { parse_module(text); },
                ThrowsMessage<Fault>(HasSubstr(std::string("unknown instruction: ") + opcode)));
  }
}

}  // namespace
}  // namespace ptx
