// A block lists the packets of a tile.
//
// A segment's walk looks serial, since each candidate lies a gap after the last. But the gaps do not depend
// on each other, so a warp draws 128 of them at once and a prefix sum turns them into places.
// A tile of a few runs has much shorter walks, so there a warp takes several segments side by side.
#pragma once

#include <algorithm>
#include <bit>
#include <cub/warp/warp_scan.cuh>

#include "kernels/cuda/grid.cuh"
#include "kernels/model/traffic/poisson.hpp"
#include "kernels/plan.hpp"

namespace gfra::core::cuda {

/// The frames that a block takes: all of the tile that starts at frame `first`...
struct WholeTile {
  u64 first;
  static constexpr u32 begin = 0;
  u32 frames;

  [[nodiscard]] __device__ static bool holds(u32 /*frame*/) { return true; }
};

/// ...or some of it.
struct FrameWindow {
  u64 first;
  u32 begin;
  u32 frames;

  [[nodiscard]] __device__ bool holds(u32 frame) const { return frame - begin < frames; }
};

/// On sm_90 alone, teams take one register more than there is. Whole warps list the same packets.
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ == 900
inline constexpr bool kHasRoomForTeams = false;
#else
inline constexpr bool kHasRoomForTeams = true;
#endif

/// One frame of each of a group of runs.
struct TileOfRuns : WholeTile {
  u32 team;  ///< The lanes that walk one segment: a power of two.

  /// The fewest lanes that usually get through a segment with one draw each.
  static u32 team_for(const PopulationTables& population) {
    float steps = 0;
    for (std::size_t segment = 0; segment < population.trials.size(); ++segment)
      steps = std::max(
          steps, static_cast<float>(population.trials[segment]) / (population.mean_gap[segment] + 0.5F));
    return std::bit_ceil(static_cast<u32>(std::clamp(steps / 4 + 1, 4.0F, 1.0F * kWarp)));
  }
};

/// With events: for each block, a bit for each device and frame of a tile. All clear between tiles.
struct WokenBits {
  u32* bits = nullptr;
  u32 words = 0;

  static u32 words_for(const TrafficView& traffic) {
    return traffic.events.count == 0 || traffic.small() ? 0
                                                        : (traffic.devices << traffic.tile_shift) / 32 + 1;
  }
};

/// Which pieces a launch is to simulate, and where it notes those that are too full for it. A piece is a
/// tile, or a window of one.
struct TileWork {
  FrameRange range;
  u32 windows;  ///< To a tile.
  u32 pieces;
  const u32* listed = nullptr;  ///< Their numbers, from the range's first tile; null if they are 0, 1, 2, ...
  u32* deferred = nullptr;
  struct Overflow {
    u32 pieces;
    u32 most_copies;
  }* overflow = nullptr;
  WokenBits woken = {};

  [[nodiscard]] __device__ u32 number(u32 index) const { return listed != nullptr ? listed[index] : index; }
  [[nodiscard]] __device__ WholeTile tile(u32 tile_number, u32 tile_shift) const {
    return {((range.first >> tile_shift) + tile_number) << tile_shift, 1U << tile_shift};
  }
  /// Cut down to the frames that are in the range, which has fewer than 2^31.
  [[nodiscard]] __device__ FrameWindow window(u32 index, u32 tile_shift, u32 window_frames) const {
    const u32 tile_number = number(index) / windows;
    const int range_begin = static_cast<int>(scalar::frame_at(static_cast<u32>(range.first), tile_shift) -
                                             (tile_number << tile_shift));
    const int start = static_cast<int>(number(index) % windows * window_frames);
    const int begin = start < range_begin ? range_begin : start;
    const u32 end = scalar::min(scalar::min(start + window_frames, 1U << tile_shift),
                                range_begin + static_cast<u32>(range.count));
    return {tile(tile_number, tile_shift).first, static_cast<u32>(begin), end - scalar::min(begin, end)};
  }
  __device__ void defer(u32 index, u32 copies) const {
    deferred[atomicAdd(&overflow->pieces, 1U)] = number(index);
    atomicMax(&overflow->most_copies, copies);
  }
};

/// A list that whole warps append to. It keeps counting when it is full.
struct PacketList {
  u32* count;  ///< In shared memory.
  u32 capacity;
  u32* places;  ///< (device << tile_shift) + the frame within the tile.
  u32* words;   ///< What picks the slot, where that came with the packet.

  __device__ void write(u32 at, u32 place, u32 word) const {
    places[at] = place;
    words[at] = word;
  }
};

struct SamplerStorage {
  cub::WarpScan<u32>::TempStorage scans[kTileThreads / kWarp];
};

/// Without retransmissions, frames follow each other and every packet that arrives is sent.
struct NoBuffers {
  static constexpr bool kOfRuns = false;

  [[nodiscard]] __device__ static bool admit(u32 /*place*/) { return true; }
  [[nodiscard]] __device__ static u32 first_sender() { return 0; }
};

/// `Block` is TileBlock or SortingBlock, `Window` is one of those three, and `Buffers` is NoBuffers or a
/// RunStep.
template <class Block, class Window, class Buffers = NoBuffers>
class TileSampler {
 public:
  using Scan = cub::WarpScan<u32>;
  static constexpr u32 kWarpShift = std::countr_zero(kWarp);
  static constexpr u32 kWarps = kTileThreads / kWarp;

  __device__ TileSampler(const PlanView& plan, WokenBits woken, Window window, PacketList list,
                         SamplerStorage& storage, Buffers buffers = {})
      : plan_(plan),
        window_(window),
        list_(list),
        buffers_(buffers),
        woken_(woken.bits + std::size_t{blockIdx.x} * woken.words),
        woken_words_(woken.words),
        scan_(storage.scans[Block::thread() / kWarp]) {}

  /// All threads of the block call it.
  __device__ void sample() const {
    if (asks_each_device()) {
      if (const u32 frame = window_.begin + Block::thread(); Block::thread() / kWarp * kWarp < window_.frames)
        scalar::sample_small(plan_, window_.first + frame, AppendSender{*this, frame});
    } else if (plan_.traffic.replay.frames != 0 || plan_.traffic.poisson.limits != nullptr) {
      list_whole_frames();
    } else {
      walk<Purpose::activity>(plan_.traffic.independent);
      if (plan_.traffic.events.count != 0) walk<Purpose::event>(plan_.traffic.events.firing);
    }
  }

  /// What picks the packet's slot.
  [[nodiscard]] __device__ u32 word_of(u32 packet) const {
    if (asks_each_device() || plan_.traffic.reuses_word() || plan_.slot_table.width == 1)
      return list_.words[packet];
    const u32 place = list_.places[packet];
    return scalar::slot_word(
        plan_.stream, scalar::frames_at(window_.first, scalar::frame_at(place, plan_.traffic.tile_shift)),
        scalar::member_at(place, plan_.traffic.tile_shift));
  }

  [[nodiscard]] __device__ u32 slot_of(u32 packet) const {
    if (Buffers::kOfRuns && list_.words[packet] >= scalar::kBroughtSlot)
      return list_.words[packet] - scalar::kBroughtSlot;
    return scalar::pick_slot(
        plan_.slot_table, scalar::member_at(list_.places[packet], plan_.traffic.tile_shift), word_of(packet));
  }

  /// Leaves `woken` clear for the next tile. All threads call it, after a barrier.
  __device__ void clear_woken(u32 packets) const {
    if (woken_words_ == 0) return;
    const bool listed = packets <= list_.capacity;
    for (u32 i = Block::thread(); i < (listed ? packets : woken_words_); i += kTileThreads)
      atomicExch(&woken_[listed ? list_.places[i] / 32 : i], 0U);
  }

  __device__ void clear_woken_at(u32 place) const { atomicExch(&woken_[place / 32], 0U); }

  [[nodiscard]] __device__ u64 first_frame() const { return window_.first; }

 private:
  /// Each run is at a row of its own in a recording, so even a small network's are read from lists.
  [[nodiscard]] __device__ bool asks_each_device() const {
    return plan_.traffic.small() && !(Buffers::kOfRuns && plan_.traffic.replay.frames != 0);
  }

  [[nodiscard]] __device__ u32 replay_row(u32 frame) const {
    if constexpr (Buffers::kOfRuns) {
      return buffers_.replay_row(frame);
    } else {
      return static_cast<u32>((window_.first + frame) % plan_.traffic.replay.frames);
    }
  }

  /// A small network's tile is a whole number of warps of frames. A window's last warp may reach past it.
  struct AppendSender {
    const TileSampler& sampler;
    u32 frame;
    __device__ void operator()(u32 device, bool active, u32 word) const {
      sampler.append(active && sampler.window_.holds(frame),
                     (device << sampler.plan_.traffic.tile_shift) + frame, word);
    }
  };

  /// Takes room for the warp's packets with one atomic. The last lane knows how many they are.
  [[nodiscard]] __device__ u32 reserve(u32 packets) const {
    const u32 start = Block::lane() == kWarp - 1 ? atomicAdd(list_.count, packets) : 0;
    return __shfl_sync(kAllLanes, start, kWarp - 1);
  }

  __device__ void append(bool arrives, u32 place, u32 word) const {
    const bool keep = arrives && buffers_.admit(place);
    const u32 keepers = __ballot_sync(kAllLanes, keep);
    const u32 at = reserve(count_bits(keepers)) + count_bits(keepers & ((1U << Block::lane()) - 1));
    if (keep && at < list_.capacity) list_.write(at, place, word);
  }

  /// A device that is woken twice in a frame still sends once.
  [[nodiscard]] __device__ bool wakes_first_time(u32 place) const {
    return ((atomicOr(&woken_[place / 32], 1U << (place % 32)) >> (place % 32)) & 1) == 0;
  }

  /// A segment to a warp or to a team of its lanes, and four steps of its walk to a lane. There is a multiple
  /// of sixteen of segments, so a warp's teams all have one or none has.
  template <Purpose kPurpose>
  __device__ void walk(const PopulationView& population) const {
    constexpr bool kTeams = kHasRoomForTeams && Buffers::kOfRuns && kPurpose == Purpose::activity;
    u32 team = kWarp;
    if constexpr (kTeams) team = window_.team;
    const auto in_any_team = [](bool holds) { return kTeams ? __ballot_sync(kAllLanes, holds) != 0 : holds; };
    const u32 shift = kTeams ? highest_bit(team) : kWarpShift;
    const u32 lane = Block::thread() & (team - 1);
    for (u32 number = Block::thread() >> shift; number < population.segments;
         number += kTileThreads >> shift) {
      const scalar::Segment segment(population, number, plan_.traffic.tile_shift);
      for (u32 next = 0, block = lane; in_any_team(next < segment.trials); block += team) {
        const scalar::Draw random = segment.draw_steps(plan_.stream, window_.first, kPurpose, block);
        u32 ends[4];  // Each step's gap and its own trial, added up.
        GFRA_UNROLL
        for (u32 i = 0; i < 4; ++i) ends[i] = (i == 0 ? 0 : ends[i - 1]) + segment.gap(random.words[i]) + 1;
        u32 through_lane = 0;
        Scan(scan_).InclusiveSum(ends[3], through_lane);
        const int leader = kTeams ? static_cast<int>(Block::lane() - lane) : 0;
        if (kTeams) through_lane -= __shfl_sync(kAllLanes, through_lane - ends[3], leader);
        const u32 before = next + through_lane - ends[3] - 1;
        next += __shfl_sync(kAllLanes, through_lane, leader + static_cast<int>(team) - 1);
        if (kTeams) next = scalar::min(next, segment.trials);  // It may have to wait for the others.

        scalar::Candidate candidates[4];
        GFRA_UNROLL
        for (u32 i = 0; i < 4; ++i) {
          scalar::Candidate& at = candidates[i] = segment.candidate(before + ends[i], random.words[i]);
          at.inside = at.inside && window_.holds(scalar::frame_at(at.place, plan_.traffic.tile_shift));
          if (at.inside && !at.safe)
            at.inside =
                scalar::keeps(population, scalar::member_at(at.place, plan_.traffic.tile_shift), at.word);
        }
        if constexpr (kPurpose == Purpose::event) {
          wake_groups(candidates);
        } else {
          append_kept(candidates);
        }
      }
    }
  }

  /// In the order of the walk, so that neighbouring packets read neighbouring rows of the slot table.
  __device__ void append_kept(scalar::Candidate (&candidates)[4]) const {
    if (woken_words_ != 0) {
      GFRA_UNROLL
      for (scalar::Candidate& at : candidates) at.inside = at.inside && wakes_first_time(at.place);
    }
    GFRA_UNROLL
    for (scalar::Candidate& at : candidates) at.inside = at.inside && buffers_.admit(at.place);
    u32 kept = 0;
    GFRA_UNROLL
    for (const scalar::Candidate& at : candidates) kept += at.inside ? 1 : 0;
    u32 through_lane = 0;
    Scan(scan_).InclusiveSum(kept, through_lane);
    const u32 end = reserve(through_lane) + through_lane;
    if (end > list_.capacity) return;
    u32 next = end - kept;
    GFRA_UNROLL
    for (const scalar::Candidate& at : candidates) {
      if (at.inside) list_.write(next++, at.place, at.word);
    }
  }

  /// The whole warp goes through the members of each event that one of its lanes has seen fire.
  __device__ void wake_groups(const scalar::Candidate (&fired)[4]) const {
    const EventsView& events = plan_.traffic.events;
    const u32 tile_shift = plan_.traffic.tile_shift;
    GFRA_NO_UNROLL
    for (u32 step = 0; step < 4; ++step) {
      u32 own = kAllLanes;
      GFRA_UNROLL
      for (u32 i = 0; i < 4; ++i) own = i == step && fired[i].inside ? fired[i].place : own;
      for (u32 left = __ballot_sync(kAllLanes, own != kAllLanes); left != 0;
           left ^= 1U << highest_bit(left)) {
        const u32 firing = __shfl_sync(kAllLanes, own, static_cast<int>(highest_bit(left)));
        const u32 event = scalar::member_at(firing, tile_shift);
        const u32 frame = scalar::frame_at(firing, tile_shift);
        const u32 end = events.offsets[event + 1];
        for (u32 start = events.offsets[event]; start < end; start += kWarp) {
          const u32 entry = start + Block::lane();
          const bool woken =
              entry < end && scalar::wakes(plan_.stream, scalar::frames_at(window_.first, frame), entry,
                                           events.wake_limits[event]);
          const u32 place = woken ? (events.members[entry] << tile_shift) + frame : 0;
          append(woken && wakes_first_time(place), place, 0);
        }
      }
    }
  }

  /// A frame to a warp: a row of a recording, or a Poisson number of neighbouring devices.
  __device__ void list_whole_frames() const {
    const ReplayView& replay = plan_.traffic.replay;
    for (u32 frame = window_.begin + Block::thread() / kWarp; frame < window_.begin + window_.frames;
         frame += kWarps) {
      const bool replays = replay.frames != 0;
      const u32 row = replays ? replay_row(frame) : 0;
      const u32 begin = replays ? replay.offsets[row] : buffers_.first_sender();
      const u32 count =
          replays ? replay.offsets[row + 1] - begin : poisson_senders(plan_, window_.first + frame);
      // If every arrival is let in, their room can be taken at once.
      const u32 first = Buffers::kOfRuns ? 0 : reserve(count);
      GFRA_NO_UNROLL
      for (u32 packet = Block::lane(); packet < count; packet += kWarp) {
        const u32 device = replays ? replay.devices[begin + packet] : begin + packet;
        const u32 place = (device << plan_.traffic.tile_shift) + frame;
        if (!buffers_.admit(place)) continue;
        const u32 at = Buffers::kOfRuns ? atomicAdd(list_.count, 1U) : first + packet;
        if (at < list_.capacity) list_.write(at, place, 0);
      }
    }
  }

  const PlanView& plan_;
  Window window_;
  PacketList list_;
  Buffers buffers_;
  u32* woken_;
  u32 woken_words_;
  Scan::TempStorage& scan_;
};

}  // namespace gfra::core::cuda
