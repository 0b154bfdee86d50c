#include "tests/ptx/warp.hpp"

#include <algorithm>
#include <bit>
#include <deque>

namespace ptx {

Warp::Warp(const Launch& launch, std::span<std::byte> shared, u32 index)
    : launch_(launch),
      shared_(shared),
      local_(launch.kernel.local_bytes * kWarp, kRubbish),
      registers_(launch.kernel.registers) {
  for (Register& each : registers_) each.fill(0xCDCDCDCDCDCDCDCD);
  for (const auto& [number, value] : launch.kernel.constants) registers_[number].fill(value);
  registers_[kBlockSize].fill(launch.threads);
  registers_[kGridSize].fill(launch.doubles_stride ? 2 * launch.blocks : launch.blocks);
  for (u32 lane = 0; lane < kWarp; ++lane) {
    registers_[kLane][lane] = lane;
    registers_[kThread][lane] = index * kWarp + lane;
  }
}

void Warp::start(u32 block) {
  registers_[kBlock].fill(block);
  paths_ = {{0, launch_.kernel.code.size(), ~0U}};
}

u32 Warp::guarded(const Instruction& instruction, u32 lanes) const {
  if (instruction.guard < 0) return lanes;
  u32 holds = 0;
  for (u32 lane = 0; lane < kWarp; ++lane)
    holds |= static_cast<u32>(registers_[static_cast<u32>(instruction.guard)][lane] & 1) << lane;
  return lanes & (instruction.guard_negated ? ~holds : holds);
}

void Warp::branch(const Instruction& instruction, u32 taking) {
  const std::size_t target = instruction.kind == Kind::exit ? launch_.kernel.code.size() : instruction.target;
  const Path here = paths_.back();
  if (taking == here.lanes) paths_.back().next = target;
  if (taking == here.lanes || taking == 0) return;
  paths_.back().next = instruction.rejoin;
  paths_.push_back({target, instruction.rejoin, taking});
  paths_.push_back({here.next, instruction.rejoin, here.lanes & ~taking});
}

std::size_t Warp::run_to_barrier() {
  const std::vector<Instruction>& code = launch_.kernel.code;
  while (!paths_.empty()) {
    Path& path = paths_.back();
    if (path.next == path.rejoin) {
      paths_.pop_back();
      continue;
    }
    const Instruction& instruction = code[path.next++];
    const u32 lanes = guarded(instruction, path.lanes);
    ++launch_.counts.warp_instructions;
    launch_.counts.lane_instructions += static_cast<u64>(std::popcount(path.lanes));
    try {
      switch (instruction.kind) {
        case Kind::arithmetic:
          instruction.operation(instruction, registers_.data(), lanes);
          break;
        case Kind::load:
        case Kind::store:
        case Kind::atomic:
          access_memory(instruction, lanes);
          break;
        case Kind::shuffle:
          shuffle(instruction, lanes);
          break;
        case Kind::vote:
        case Kind::match:
          vote(instruction, lanes);
          break;
        case Kind::warp_barrier:
          check_members(instruction, lanes);
          break;
        case Kind::branch:
        case Kind::exit:
          branch(instruction, lanes);
          break;
        case Kind::barrier:
          if (lanes != ~0U) throw Fault("divergent barrier: only some lanes of a warp reach it");
          return path.next - 1;
      }
    } catch (const Fault& fault) {
      throw Fault(std::string(fault.what()) + ", at `" + instruction.text + "` in " + launch_.kernel.name);
    }
  }
  return code.size();
}

void run(const Launch& launch) {
  constexpr std::size_t kMostSharedBytes = 48 << 10;
  std::vector<std::byte> shared(launch.kernel.shared_bytes + launch.dynamic_shared_bytes);
  if (launch.blocks == 0 || launch.threads == 0 || launch.threads % kWarp != 0 ||
      launch.threads > launch.kernel.most_threads || shared.size() > kMostSharedBytes)
    throw Fault("a launch that no card would take, of " + launch.kernel.name);
  ++launch.counts.launches;
  launch.counts.blocks += launch.blocks;
  launch.counts.most_blocks = std::max<u64>(launch.counts.most_blocks, launch.blocks);
  std::deque<Warp> warps;
  for (u32 index = 0; index < launch.threads / kWarp; ++index) warps.emplace_back(launch, shared, index);
  std::size_t first = 0;
  for (u32 block = launch.blocks; block-- > 0;) {
    std::ranges::fill(shared, kRubbish);
    for (Warp& warp : warps) warp.start(block);
    for (std::size_t reached = 0; reached != launch.kernel.code.size(); first += 5) {
      reached = warps[first % warps.size()].run_to_barrier();
      for (std::size_t turn = 1; turn < warps.size(); ++turn) {
        if (warps[(first + turn) % warps.size()].run_to_barrier() != reached)
          throw Fault("divergent barrier: the warps of a block do not reach the same one, in " +
                      launch.kernel.name);
      }
    }
  }
}

}  // namespace ptx
