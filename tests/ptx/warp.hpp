// One warp of a block. Its lanes run in step, and when they part at a branch, one side waits for the other.
#pragma once

#include "tests/ptx/launch.hpp"

namespace ptx {

class Warp {
 public:
  Warp(const Launch& launch, std::span<std::byte> shared, u32 index);

  void start(u32 block);

  /// Runs to the next barrier, and returns where that is; the code's length once the warp has ended.
  std::size_t run_to_barrier();

 private:
  /// Lanes that are at one instruction, and where they will wait for the others.
  struct Path {
    std::size_t next;
    std::size_t rejoin;
    u32 lanes;
  };

  [[nodiscard]] u32 guarded(const Instruction& instruction, u32 lanes) const;
  void branch(const Instruction& instruction, u32 taking);

  // In memory_access.cpp.
  std::byte* locate(Space space, u64 address, std::size_t bytes, u32 lane);
  void access_memory(const Instruction& instruction, u32 lanes);

  // In collectives.cpp.
  void check_members(const Instruction& instruction, u32 lanes) const;
  void shuffle(const Instruction& instruction, u32 lanes);
  void vote(const Instruction& instruction, u32 lanes);

  const Launch& launch_;
  std::span<std::byte> shared_;
  std::vector<std::byte> local_;
  std::vector<Register> registers_;
  std::vector<Path> paths_;  ///< The last is running.
};

/// Calls `visit` with each lane of a mask.
void for_each_lane(u32 lanes, const auto& visit) {
  for (u32 lane = 0; lane < kWarp; ++lane) {
    if (((lanes >> lane) & 1) != 0) visit(lane);
  }
}

}  // namespace ptx
