// Frames as lists, for the methods to learn from. The sampler meets a tile's packets in no useful order, and
// a search asks for tens of millions, so how they are sorted matters.

#include <algorithm>
#include <bit>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/loops.hpp"

namespace gfra::core::cpu {
namespace {

/// Writes the places of the bits that are set, clears them, and returns the end. It may write one more. A
/// word's first few bits are taken with no branch, since how many it has cannot be foreseen.
u32* take_bits(std::span<u64> words, u32* to) {
  for (u32 first = 0; u64 & word : words) {
    u64 left = word;
    word = 0;
    do {
      GFRA_UNROLL
      for (int turn = 0; turn < 3; ++turn) {
        *to = first + static_cast<u32>(std::countr_zero(left | (u64{1} << 63)));
        to += left != 0 ? 1 : 0;
        left &= left - 1;
      }
    } while (left != 0);
    first += 64;
  }
  return to;
}

/// Appends the frames of a tile that are in `range`, by way of a bit for each frame and device.
void append_by_bits(const Plan& plan, TilePackets& packets, u64 first, FrameRange range,
                    std::vector<u64>& bits, FrameList& list) {
  const u32 tile = 1U << plan.traffic.tile_shift;
  const std::size_t row = (plan.devices() + 63) / 64;
  bits.resize(row * tile);
  const u32* const user_index = plan.traffic.user_index.all.data();
  const u32* const devices = packets.device.data();
  const u32* const frames = packets.cell.data();
  for (u32 packet = 0, count = packets.count; packet < count; ++packet) {
    const u32 device = user_index[devices[packet]];
    bits[frames[packet] * row + device / 64] |= u64{1} << (device % 64);
  }
  u32* const sorted = packets.word.data();
  for (u32 frame = 0; frame < tile; ++frame) {
    u32* const end = take_bits(std::span(bits).subspan(frame * row, row), sorted);
    if (range.holds(first + frame)) list.append({sorted, end});
  }
}

/// The same, where nearly all of those bits would be clear.
void append_by_sorting(const Plan& plan, TilePackets& packets, u64 first, FrameRange range,
                       std::vector<std::vector<u32>>& frames, FrameList& list) {
  frames.resize(std::size_t{1} << plan.traffic.tile_shift);
  for (u32 packet = 0; packet < packets.count; ++packet)
    frames[packets.cell.data()[packet]].push_back(
        plan.traffic.user_index[KernelDevice{packets.device.data()[packet]}]);
  for (u64 number = first; std::vector<u32> & frame : frames) {
    std::ranges::sort(frame);
    if (range.holds(number++)) list.append(frame);
    frame.clear();
  }
}

}  // namespace

FrameList sample_frames(const Plan& plan, FrameRange range) {
  constexpr double kMostBitsPerPacket = 512;
  const PlanView view = plan.view(InPlace());
  const u32 tile = 1U << view.traffic.tile_shift;
  const bool by_bits = plan.devices() <= kMostBitsPerPacket * plan.traffic.mean_active;
  SimulationScratch scratch;
  std::vector<u64> bits;
  std::vector<std::vector<u32>> frames;
  FrameList list;
  list.devices.reserve(
      static_cast<std::size_t>(1.1 * plan.traffic.mean_active * static_cast<double>(range.count)));
  for (u64 first = range.first - range.first % tile; first < range.end(); first += tile) {
    supported_loops().front()->sample_packets(view, first, scratch);
    by_bits ? append_by_bits(plan, scratch.packets, first, range, bits, list)
            : append_by_sorting(plan, scratch.packets, first, range, frames, list);
  }
  return list;
}

}  // namespace gfra::core::cpu
