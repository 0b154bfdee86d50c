// Running a kernel, and counting what it does.
#pragma once

#include <span>

#include "tests/ptx/memory.hpp"

namespace ptx {

struct Counts {
  u64 launches = 0;
  u64 blocks = 0;
  u64 most_blocks = 0;  ///< In one launch.
  u64 warp_instructions = 0;
  u64 lane_instructions = 0;
  /// The distinct 32-byte sectors of each warp's each access to global or local memory, with no cache.
  u64 global_sectors = 0;
  u64 shared_requests = 0;
  u64 shared_wavefronts = 0;  ///< One a request, and one more for each bank conflict.
  u64 serial_atomics = 0;     ///< Lanes that had to wait for another on the same address.
};

struct Launch {
  const Kernel& kernel;
  u32 blocks;
  u32 threads;
  std::size_t dynamic_shared_bytes;
  std::span<std::byte> parameters;
  int card;
  GlobalMemory& memory;
  Counts& counts;
  bool doubles_stride = false;  ///< A fault: the kernel is told of twice as many blocks as there are.
};

/// Runs the blocks one after another, last first, and the warps of each in turns that change.
void run(const Launch& launch);

}  // namespace ptx
