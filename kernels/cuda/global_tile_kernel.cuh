// The paper's receiver on tiles of any size: those too full, too crowded or with too many antennas for
// shared memory. A block keeps its tile in a workspace in global memory, a packet to a thread. The packets of
// a cell chain themselves together with one atomic exchange each, in whatever order they arrive.
#pragma once

#include "kernels/cuda/frame_tally.cuh"
#include "kernels/cuda/tile_sampler.cuh"
#include "kernels/model/receiver/packet_to_thread.hpp"

namespace gfra::core::cuda {

/// The sizes of a block's part of the workspace. Packet fields lie an array to a field, for coalescing.
struct GlobalTileLayout {
  enum Field : std::uint8_t {
    kPlace,
    kCell,
    kNext,
    kFirstPass,
    kHead,
    kFields
  };  // kCell first holds the word.

  u32 capacity;
  u32 signal_words;  ///< Zero on a fixed channel, whose signals are read in place.
  u32 cells;

  GlobalTileLayout(const PlanView& plan, u32 packets)
      : capacity((packets + kWarp - 1) / kWarp * kWarp),
        signal_words(plan.channel.fixed ? 0 : plan.channel.signal_words()),
        cells(plan.slot_table.slots << plan.traffic.tile_shift) {}

  [[nodiscard]] GFRA_PORTABLE std::size_t block_words() const {
    return std::size_t{capacity} * (kFields + signal_words) + (cells + kWarp - 1) / kWarp * kWarp;
  }
};

struct TileCounters {
  u32 packets;
  FrameCounts frames;
};

/// A block's view of its tile. Links are packet numbers plus one, so that zeroed memory is empty.
class GlobalTile {
 public:
  using enum GlobalTileLayout::Field;

  __device__ GlobalTile(const PlanView& plan, const GlobalTileLayout& layout, u32* words,
                        TileCounters& counters, u64 first)
      : plan_(plan), layout_(layout), words_(words), counters_(counters), first_(first) {}

  [[nodiscard]] __device__ PacketList list() const {
    return {&counters_.packets, layout_.capacity, field(kPlace), field(kCell)};
  }

  /// Joins the packet to its cell, and draws its channel.
  __device__ void arrive(u32 packet, u32 slot) const {
    const u32 cell = (slot << plan_.traffic.tile_shift) + frame(packet);
    field(kCell)[packet] = cell;
    field(kNext)[packet] = atomicExch(&heads()[cell], packet + 1);
    if (plan_.channel.fixed) return;
    scalar::receive(plan_.stream, plan_.channel, scalar::frames_at(first_, frame(packet)), device(packet),
                    device(packet), {field(kFields) + std::size_t{packet} * layout_.signal_words, 1});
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
    counters_.frames.add(frame(packet), decoded);
    if (per_device != nullptr && range.holds(first_ + frame(packet)))
      count_packet(per_device[device(packet)], decoded);
  }

 private:
  /// The packets of one cell, as the receiver wants them.
  struct Chain {
    const GlobalTile& tile;
    u32 head;

    [[nodiscard]] __device__ static u32 packet_of(u32 link) { return link == 0 ? kNone : link - 1; }
    [[nodiscard]] __device__ u32 first() const { return packet_of(head); }
    [[nodiscard]] __device__ u32 next(u32 packet) const { return packet_of(tile.field(kNext)[packet]); }
    [[nodiscard]] __device__ scalar::ConstRecord signal(u32 packet) const { return tile.signal(packet); }
    [[nodiscard]] __device__ u32 device(u32 packet) const { return tile.device(packet); }
    [[nodiscard]] __device__ u32 first_pass_of(u32 packet) const { return tile.field(kFirstPass)[packet]; }
  };

  [[nodiscard]] __device__ u32* field(u32 index) const {
    return words_ + std::size_t{index} * layout_.capacity;
  }
  [[nodiscard]] __device__ u32* heads() const { return field(kFields + layout_.signal_words); }
  [[nodiscard]] __device__ u32 device(u32 packet) const {
    return scalar::member_at(field(kPlace)[packet], plan_.traffic.tile_shift);
  }
  [[nodiscard]] __device__ u32 frame(u32 packet) const {
    return scalar::frame_at(field(kPlace)[packet], plan_.traffic.tile_shift);
  }

  /// Partners are read at random, so a signal's words lie together.
  [[nodiscard]] __device__ scalar::ConstRecord signal(u32 packet) const {
    return {plan_.channel.fixed ? plan_.channel.steady_signal(device(packet))
                                : field(kFields) + std::size_t{packet} * layout_.signal_words,
            1};
  }

  const PlanView& plan_;
  const GlobalTileLayout& layout_;
  u32* words_;
  TileCounters& counters_;
  u64 first_;
};

/// `workspace` starts as zeros.
__global__ void __launch_bounds__(kThreads, kBlocksPerMultiprocessor)
    simulate_global_tiles(const __grid_constant__ PlanView plan,
                          const __grid_constant__ GlobalTileLayout layout,
                          const __grid_constant__ TileWork work, u32* workspace, Totals totals) {
  __shared__ FrameTally<kThreads>::Storage tally_storage;
  __shared__ TileSampler<kThreads>::Storage sampler_storage;
  __shared__ TileCounters counters;
  FrameTally<kThreads> tally(tally_storage);

  for (u32 index = blockIdx.x; index < work.tiles; index += gridDim.x) {
    const u64 first = work.first_frame(index, plan.traffic.tile_shift);
    counters.frames.clear(plan.traffic);
    if (threadIdx.x == 0) counters.packets = 0;
    __syncthreads();
    const GlobalTile tile(plan, layout, workspace + blockIdx.x * layout.block_words(), counters, first);
    const TileSampler<kThreads> sampler(plan, work, first, tile.list(), sampler_storage);
    sampler.sample();
    __syncthreads();
    const u32 packets = counters.packets;
    sampler.clear_woken(packets);
    if (packets > layout.capacity) {
      if (threadIdx.x == 0) work.defer(index, packets);
      __syncthreads();
      continue;
    }
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads)
      tile.arrive(packet, sampler.slot_of(packet));
    __syncthreads();
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads) tile.begin_decoding(packet);
    __syncthreads();
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads)
      tile.end_decoding(packet, work.range, totals.per_device);
    __syncthreads();
    counters.frames.pass_to(tally, plan.traffic, first, work.range);
  }
  tally.finish(*totals.tally);
}

}  // namespace gfra::core::cuda
