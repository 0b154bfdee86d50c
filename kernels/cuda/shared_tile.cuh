// A tile of frames under the paper's model, on a block, with its packets in shared memory throughout.
//
// The packets of a cell (one slot of one frame) must be decoded together, but they are sampled device by
// device. Chasing them through global memory would cost a sector at every step. So the block sorts them by
// cell in shared memory, with a counting sort. Each warp then takes 32 neighbouring packets at a time, cut
// at the end of a cell, reads or draws each one's signal once, and decodes them a packet to a lane.
//
// A tile that has too many packets, or a cell that is wider than a warp, is left for round_tile.cuh.
#pragma once

#include <cub/block/block_scan.cuh>

#include "kernels/cuda/tile_sampler.cuh"
#include "kernels/cuda/usual_channels.cuh"
#include "kernels/model/receiver/warp_of_packets.cuh"

namespace gfra::core::cuda {

/// A block's shared memory. The sort has a counter for each bucket, which is a cell if there are few enough,
/// and otherwise the cells of one frame whose slots end in the same bits.
struct SharedTile {
  static constexpr u32 kPacketsPerThread = 12;
  static constexpr u32 kCapacity = kPacketsPerThread * kTileThreads;
  static constexpr u32 kBucketBits = 12;
  static constexpr u32 kCounterWords =
      (1U << kBucketBits) / 2 + 1;  ///< Two counters each, and one for the end.
  static constexpr u32 kSignalWords = kCapacity / 2 + kCounterWords;

  using Scan = cub::BlockScan<u32, kTileThreads, cub::BLOCK_SCAN_WARP_SCANS>;

  u32 places[kCapacity];
  union {
    struct {
      u32 words[kCapacity];  ///< First what picks the slot; then (slot << 16) + the packet's rank in its
                             ///< bucket.
      u32 counters[kCounterWords];
    } sorting;
    struct {
      std::uint16_t tags[kCapacity];  ///< (slot << 1) + whether the packet is the last of its bucket.
      u32 signals[kSignalWords];      ///< [warp][SignalField][lane].
    } decoding;
  };
  u32 packets;
  u32 crowded;

  SamplerStorage sampler;
  Scan::TempStorage scan;

  [[nodiscard]] __device__ PacketList list() { return {&packets, kCapacity, places, sorting.words}; }
};

/// What the host works out once for a plan.
struct SharedTileLayout {
  u32 slot_bits;  ///< Of a bucket's number, whose higher bits are the frame.
  u32 counter_words;
  u32 decoding_warps;  ///< As many as there is room for the signals of.
  bool buckets_mix_slots;

  explicit SharedTileLayout(const PlanView& plan)
      : slot_bits(std::clamp(static_cast<u32>(std::bit_width(plan.slot_table.slots - 1)), 1U,
                             SharedTile::kBucketBits - plan.traffic.tile_shift)),
        counter_words(1U << (slot_bits + plan.traffic.tile_shift - 1)),
        decoding_warps(
            std::min(SharedTile::kSignalWords / (kWarp * plan.channel.signal_words()), kTileThreads / kWarp)),
        buckets_mix_slots(plan.slot_table.slots > 1U << slot_bits) {}

  /// Whether tiles with so many packets, on average, are best decoded this way.
  static bool suits(const PlanView& plan, double tile_packets) {
    constexpr u32 kFewestDecodingWarps = 3;
    return scalar::is_papers_model(plan) && tile_packets < SharedTile::kCapacity &&
           SharedTileLayout(plan).decoding_warps >= kFewestDecodingWarps;
  }

  /// All threads of the block call it before each tile, and then wait for each other.
  __device__ void clear(SharedTile& tile) const {
    GFRA_NO_UNROLL
    for (u32 word = SortingBlock::thread(); word < counter_words; word += kTileThreads)
      tile.sorting.counters[word] = 0;
    if (SortingBlock::thread() == 0) tile.packets = tile.crowded = 0;
  }
};

class TileSorter {
 public:
  __device__ TileSorter(const PlanView& plan, const SharedTileLayout& layout, SharedTile& tile)
      : tile_shift_(plan.traffic.tile_shift), layout_(layout), tile_(tile) {}

  __device__ void count(u32 packet, u32 slot) const {
    const u32 bucket = bucket_of(tile_.places[packet], slot);
    const u32 half = 16 * (bucket % 2);
    const u32 rank = (atomicAdd(&tile_.sorting.counters[bucket / 2], 1U << half) >> half) & 0xffff;
    tile_.sorting.words[packet] = (slot << 16) + rank;
    if (rank == kWarp) atomicExch(&tile_.crowded, 1U);
  }

  /// Turns the counts into starts, leaving out the buckets of fewer than `least_size` packets. Returns how
  /// many packets are left. One scan adds up those packets, in its low half, and all packets, in its high.
  /// `on_frame(frame, packets)` is told how many come before each frame, and before the one past the last.
  __device__ u32 find_starts(u32 least_size, const auto& on_frame) const {
    const u32 each = (layout_.counter_words + kTileThreads - 1) / kTileThreads;
    const u32 begin = scalar::min(SortingBlock::thread() * each, layout_.counter_words);
    const u32 end = scalar::min(begin + each, layout_.counter_words);
    const auto sums_of = [&](u32 size) { return (size << 16) + (size < least_size ? 0 : size); };
    u32* const counters = tile_.sorting.counters;
    u32 sums = 0;
    GFRA_NO_UNROLL
    for (u32 word = begin; word < end; ++word)
      sums += sums_of(counters[word] & 0xffff) + sums_of(counters[word] >> 16);
    u32 totals = 0;
    SharedTile::Scan(tile_.scan).ExclusiveSum(sums, sums, totals);
    GFRA_NO_UNROLL
    for (u32 word = begin; word < end; ++word) {
      if ((2 * word & slot_mask()) == 0) on_frame(2 * word >> layout_.slot_bits, sums >> 16);
      const u32 sizes = counters[word];
      const u32 between = sums + sums_of(sizes & 0xffff);
      counters[word] = (between << 16) + (sums & 0xffff);
      sums = between + sums_of(sizes >> 16);
    }
    if (SortingBlock::thread() == 0) {
      counters[layout_.counter_words] = totals & 0xffff;
      on_frame(1U << tile_shift_, totals >> 16);
    }
    return totals & 0xffff;
  }

  /// Moves each packet to its place. There is no room for a second list, so all pass through registers.
  __device__ void scatter(u32 packets) const {
    u32 places[SharedTile::kPacketsPerThread];
    u32 moves[SharedTile::kPacketsPerThread];  // (destination << 16) + tag, or kNone.
    GFRA_UNROLL
    for (u32 i = 0; i < SharedTile::kPacketsPerThread; ++i) {
      const u32 packet = i * kTileThreads + SortingBlock::thread();
      moves[i] = kNone;
      if (packet >= packets) continue;
      places[i] = tile_.places[packet];
      const u32 slot = tile_.sorting.words[packet] >> 16;
      const u32 bucket = bucket_of(places[i], slot);
      const u32 to = start_of(bucket) + (tile_.sorting.words[packet] & 0xffff);
      const u32 end = start_of(bucket + 1);
      if (to < end) moves[i] = (to << 16) + (slot << 1) + (to + 1 == end ? 1 : 0);
    }
    __syncthreads();
    GFRA_UNROLL
    for (u32 i = 0; i < SharedTile::kPacketsPerThread; ++i) {
      if (moves[i] == kNone) continue;
      tile_.places[moves[i] >> 16] = places[i];
      tile_.decoding.tags[moves[i] >> 16] = static_cast<std::uint16_t>(moves[i]);
    }
  }

 private:
  [[nodiscard]] __device__ u32 slot_mask() const { return (1U << layout_.slot_bits) - 1; }
  [[nodiscard]] __device__ u32 bucket_of(u32 place, u32 slot) const {
    return (scalar::frame_at(place, tile_shift_) << layout_.slot_bits) + (slot & slot_mask());
  }
  [[nodiscard]] __device__ u32 start_of(u32 bucket) const {
    std::uint16_t start = 0;
    memcpy(&start, reinterpret_cast<const std::uint16_t*>(tile_.sorting.counters) + bucket, sizeof start);
    return start;
  }

  u32 tile_shift_;
  const SharedTileLayout& layout_;
  SharedTile& tile_;
};

/// The first start of a bucket at or after `packet`, among `packets` that are sorted. A whole warp asks.
__device__ inline u32 next_bucket_start(const SharedTile& tile, u32 packet, u32 packets) {
  const u32 at = packet + SortingBlock::lane();
  const bool starts = at == 0 || at >= packets || (tile.decoding.tags[at - 1] & 1) != 0;
  return packet + lowest_bit(__ballot_sync(kAllLanes, starts));
}

/// What a lane has decoded. An idle lane has no packet, and counts as decoded.
struct LaneOutcome {
  u32 packet;  ///< In the sorted list.
  u32 device;
  u32 frame;
  bool idle;
  bool decoded;
};

/// Decodes this warp's share of the sorted packets. The whole warp calls `on_outcome` together.
__device__ inline void decode_sorted(const PlanView& plan, const SharedTileLayout& layout, SharedTile& tile,
                                     u32 packets, u64 first, const auto& on_outcome) {
  const u32 warp = SortingBlock::thread() / kWarp;
  const u32 lane = SortingBlock::lane();
  if (warp >= layout.decoding_warps) return;
  u32* const signals = tile.decoding.signals + warp * kWarp * plan.channel.signal_words();
  const u32 end = next_bucket_start(tile, packets * (warp + 1) / layout.decoding_warps, packets);
  for (u32 start = next_bucket_start(tile, packets * warp / layout.decoding_warps, packets); start < end;) {
    const u32 tag = start + lane < end ? tile.decoding.tags[start + lane] : 0;
    const u32 lasts = __ballot_sync(kAllLanes, (tag & 1) != 0);
    const bool idle = (lasts >> lane) == 0;
    // A bucket's lanes run from just after one last packet up to the next.
    const u32 lasts_above = lasts & ~((1U << lane) - 1);
    u32 mates = (lasts_above ^ (lasts_above - 1)) & ~bits_up_to_highest(lasts ^ lasts_above);
    if (layout.buckets_mix_slots) mates &= __match_any_sync(kAllLanes, tag >> 1);

    const u32 place = idle ? 0 : tile.places[start + lane];
    const u32 device = scalar::member_at(place, plan.traffic.tile_shift);
    const u32 frame = scalar::frame_at(place, plan.traffic.tile_shift);
    if (!idle)
      scalar::receive(plan.stream, plan.channel, scalar::frames_at(first, frame), device, device,
                      {signals + lane, kWarp});
    __syncwarp();
    const bool decoded =
        scalar::decode_in_warp(plan, {signals, tile.places + start, lane, mates ^ (1U << lane), idle});
    __syncwarp();

    on_outcome(LaneOutcome{start + lane, device, frame, idle, decoded});
    start += highest_bit(lasts) + 1;
  }
}

/// Sorts the listed packets, and calls `decode_sorted`. It returns false, having decoded nothing, if they are
/// too many or a cell is too crowded. All threads of the block call it, after a barrier, and it ends with
/// one.
__device__ __forceinline__ bool sort_and_decode(const PlanView& plan, const SharedTileLayout& layout,
                                                SharedTile& tile, u64 first, u32 least_size,
                                                const auto& slot_of, const auto& on_frame,
                                                const auto& on_outcome) {
  const TileSorter sorter(plan, layout, tile);
  const u32 packets = tile.packets;
  const bool fits = packets <= SharedTile::kCapacity;
  GFRA_NO_UNROLL
  for (u32 packet = SortingBlock::thread(); fits && packet < packets; packet += kTileThreads)
    sorter.count(packet, slot_of(packet));
  __syncthreads();
  if (!fits || tile.crowded != 0) {
    __syncthreads();
    return false;
  }
  const u32 to_decode = sorter.find_starts(least_size, on_frame);
  __syncthreads();
  sorter.scatter(packets);
  __syncthreads();
  with_usual_channels_known(
      plan, [&](const PlanView& known) { decode_sorted(known, layout, tile, to_decode, first, on_outcome); });
  __syncthreads();
  return true;
}

}  // namespace gfra::core::cuda
