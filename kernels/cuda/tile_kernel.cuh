// Large networks: a tile of frames to a block, and once it is sampled, a packet to a thread. The
// packets of a cell (a slot in a frame) chain themselves with one atomic exchange each. Loads are
// integers, so the order in which they arrive does not matter and nothing is sorted.
#pragma once

#include "kernels/cuda/frame_tally.cuh"
#include "kernels/cuda/tile_sampler.cuh"
#include "kernels/model/receiver/packet_to_thread.hpp"

namespace gfra::core::cuda {
namespace {

/// The sizes of a block's part of the workspace. Packet fields lie an array to a field, for coalescing.
struct TileLayout {
  static constexpr u32 kPacketFields = 6;
  static constexpr u32 kFiredFields = 3;
  static constexpr u32 kMostSharedCells = 4096;  ///< More would cost occupancy.

  u32 capacity;      ///< Packets, and fired events.
  u32 signal_words;  ///< Zero on a fixed channel, whose signals are read in place.
  u32 fired_fields;
  u32 cells;
  bool shared_heads;
  std::size_t woken_words;
  std::size_t shared_words;

  TileLayout(const PlanView& plan, u32 packets) {
    const TrafficView& traffic = plan.traffic;
    const bool events = traffic.events.count != 0 && !traffic.small();
    capacity = (packets + kWarp - 1) / kWarp * kWarp;
    signal_words = plan.channel.fixed() ? 0 : plan.channel.signal_words();
    fired_fields = events ? kFiredFields : 0;
    cells = plan.slot_table.slots << traffic.tile_shift;
    shared_heads = !traffic.small() && cells <= kMostSharedCells;
    woken_words = events ? (std::size_t{traffic.devices} << traffic.tile_shift) / 32 + 1 : 0;
    shared_words = traffic.small() ? std::size_t{traffic.devices} * kThreads : shared_heads ? cells : 0;
  }

  [[nodiscard]] GFRA_PORTABLE std::size_t block_words() const {
    const std::size_t words = std::size_t{capacity} * (kPacketFields + fired_fields + signal_words) +
                              (shared_heads ? 0 : cells) + woken_words;
    return (words + kWarp - 1) / kWarp * kWarp;
  }
};

struct TileCounters {
  u32 packets;
  u32 fired;
  u32 active[1U << kMaxTileShift];
  u32 decoded[1U << kMaxTileShift];
};

/// A block's view of its tile. Links are packet numbers plus one, so that zeroed memory is empty.
class Tile {
 public:
  __device__ Tile(const PlanView& plan, const TileLayout& layout, u32* workspace, TileCounters& counters,
                  u64 first)
      : plan_(plan), layout_(layout), words_(workspace), counters_(counters), first_(first) {}

  [[nodiscard]] __device__ TileSampler sampler() const {
    u32* const fired = field(TileLayout::kPacketFields);
    const u32 capacity = layout_.capacity;
    return {plan_,
            first_,
            {&counters_.packets, capacity, field(kDevice), field(kFrame), field(kCell)},
            {&counters_.fired, capacity, fired, fired + capacity, fired + std::size_t{2} * capacity},
            layout_.woken_words == 0 ? nullptr : after_signals()};
  }

  /// Picks the packet's slot, joins its cell and draws its channel.
  __device__ void arrive(u32 packet) const {
    const u32 device = field(kDevice)[packet];
    const u32 frame = field(kFrame)[packet];
    const u32 cell = (sampler().slot_of(packet) << plan_.traffic.tile_shift) + frame;
    sampler().forget(device, frame);
    field(kCell)[packet] = cell;
    field(kNext)[packet] = atomicExch(&heads()[cell], packet + 1);
    if (plan_.channel.fixed()) return;
    scalar::receive(plan_.stream, plan_.channel, scalar::frames_at(first_, frame), device, device,
                    {signals() + std::size_t{packet} * layout_.signal_words, 1});
  }

  __device__ void begin_decoding(u32 packet) const {
    const u32 head = heads()[field(kCell)[packet]];
    field(kFirstPass)[packet] = scalar::first_pass(plan_, Chain{*this, head}, packet);
    field(kHead)[packet] = head;
  }

  /// Counts the packet, and empties its cell.
  __device__ void end_decoding(u32 packet, FrameRange range, DeviceCounts* per_device) const {
    const u32 head = field(kHead)[packet];
    const bool decoded = scalar::second_pass(plan_, Chain{*this, head}, packet);
    if (head == packet + 1) heads()[field(kCell)[packet]] = 0;
    const u32 frame = field(kFrame)[packet];
    atomicAdd(&counters_.active[frame], 1U);
    if (decoded) atomicAdd(&counters_.decoded[frame], 1U);
    if (per_device == nullptr || !range.holds(first_ + frame)) return;
    DeviceCounts& counts = per_device[field(kDevice)[packet]];
    atomicAdd(&counts.sent, 1ULL);
    if (decoded) atomicAdd(&counts.decoded, 1ULL);
  }

 private:
  enum Field : std::uint8_t {
    kDevice,
    kFrame,
    kCell,
    kNext,
    kFirstPass,
    kHead
  };  // kCell first holds the word.

  [[nodiscard]] __device__ u32* field(u32 index) const {
    return words_ + std::size_t{index} * layout_.capacity;
  }
  [[nodiscard]] __device__ u32* signals() const {
    return field(TileLayout::kPacketFields + layout_.fired_fields);
  }
  [[nodiscard]] __device__ u32* after_signals() const {
    return signals() + std::size_t{layout_.capacity} * layout_.signal_words;
  }
  [[nodiscard]] __device__ u32* heads() const {
    return layout_.shared_heads ? dynamic_shared() : after_signals() + layout_.woken_words;
  }
  /// Partners are read at random, so a signal's words lie together, in one or two sectors.
  [[nodiscard]] __device__ scalar::ConstRecord signal(u32 packet) const {
    const std::size_t words = plan_.channel.signal_words();
    return {plan_.channel.fixed() ? plan_.channel.steady + field(kDevice)[packet] * words
                                  : signals() + packet * words,
            1};
  }

  /// The packets of one cell, as the receiver wants them.
  struct Chain {
    const Tile& tile;
    u32 head;

    [[nodiscard]] __device__ static u32 packet_of(u32 link) { return link == 0 ? kNone : link - 1; }
    [[nodiscard]] __device__ u32 first() const { return packet_of(head); }
    [[nodiscard]] __device__ u32 next(u32 packet) const { return packet_of(tile.field(kNext)[packet]); }
    [[nodiscard]] __device__ scalar::ConstRecord signal(u32 packet) const { return tile.signal(packet); }
    [[nodiscard]] __device__ u32 device(u32 packet) const { return tile.field(kDevice)[packet]; }
    [[nodiscard]] __device__ u32 first_pass_of(u32 packet) const { return tile.field(kFirstPass)[packet]; }
  };

  const PlanView& plan_;
  const TileLayout& layout_;
  u32* words_;
  TileCounters& counters_;
  u64 first_;
};

/// `workspace` starts as zeros. If a tile does not fit, `needed` gets its size and the tally is void.
__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    simulate_tiles(const __grid_constant__ PlanView plan, const __grid_constant__ TileLayout layout,
                   u32* workspace, FrameRange range, Totals totals, u32* needed) {
  __shared__ FrameTally::Storage storage;
  __shared__ TileCounters counters;
  const u32 frames = 1U << plan.traffic.tile_shift;
  for (u32 cell = threadIdx.x; layout.shared_heads && cell < layout.cells; cell += kThreads)
    dynamic_shared()[cell] = 0;
  for (u32 frame = threadIdx.x; frame < frames; frame += kThreads)
    counters.active[frame] = counters.decoded[frame] = 0;
  if (threadIdx.x == 0) counters.packets = counters.fired = 0;
  FrameTally tally(storage);

  const u64 start = range.first - range.first % frames + u64{blockIdx.x} * frames;
  for (u64 first = start; first < range.end(); first += u64{gridDim.x} * frames) {
    const Tile tile(plan, layout, workspace + blockIdx.x * layout.block_words(), counters, first);
    tile.sampler().sample();
    __syncthreads();
    const u32 packets = counters.packets;
    if (const u32 fullest = packets > counters.fired ? packets : counters.fired; fullest > layout.capacity) {
      if (threadIdx.x == 0) atomicMax(needed, fullest);
      return;
    }
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads) tile.arrive(packet);
    __syncthreads();
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads) tile.begin_decoding(packet);
    if (threadIdx.x == 0) counters.packets = counters.fired = 0;
    __syncthreads();
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads)
      tile.end_decoding(packet, range, totals.per_device);
    __syncthreads();
    for (u32 frame = threadIdx.x; frame < frames; frame += kThreads) {
      if (range.holds(first + frame)) {
        tally.add(batch_of(plan.traffic.replay, first + frame), counters.active[frame],
                  counters.decoded[frame]);
      }
      counters.active[frame] = counters.decoded[frame] = 0;
    }
  }
  tally.finish(*totals.tally);
}

}  // namespace
}  // namespace gfra::core::cuda
