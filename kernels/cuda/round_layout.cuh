// The memory that a block decodes a window of frames in, and how much of a tile that can be on the chip.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "kernels/backend.hpp"
#include "kernels/cuda/grid.cuh"
#include "kernels/model/scalar.hpp"

namespace gfra::core::cuda {

/// Where that memory lies. Nothing else differs, but on the chip an index fits in half a word.
enum class Memory : std::uint8_t { shared, global };

template <Memory kMemory>
using IndexIn = std::conditional_t<kMemory == Memory::shared, std::uint16_t, u32>;

/// An array to a field.
struct RoundLayout {
  enum Field : std::uint8_t {
    // Words. The first two are by cell, and are all zero between windows.
    kCellState,
    kLastCopy,  ///< Plus one. When peeling, it is the sum of the cell's packets, each plus one.
    kPlace,     ///< By packet, as is the next.
    kProgress,
    // Indices.
    kFirstCopy,   ///< By packet.
    kPacketList,  ///< In the order of placing them, and then of recovering them.
    kListed,      ///< A list of cells.
    kCell,        ///< By copy, as are the next two.
    kPacket,
    kEarlierCopy,  ///< In the same cell, plus one.
    // Words: what is left over holds the records of the cells that are being decoded.
    kRecords,
    kFields
  };

  /// All the shared memory that a block may have, less what the kernel's counters take.
  static constexpr u32 kChipBytes = 45 << 10;

  /// In global memory so many threads interleave their records, a word each, and so fill a sector.
  static constexpr u32 kInterleaved = 8;

  u32 frames;  ///< In a window.
  u32 cells;
  u32 packets;  ///< The most that there is room for, as is the next.
  u32 copies;
  u32 record_words;
  u32 receiver_words;
  u32 offsets[kFields] = {};  ///< In bytes, as is the next.
  u32 bytes = 0;

  /// In global memory: room for any window of `frames` that has no more than `copies`, and `most_in_cell`
  /// of them in one cell.
  static RoundLayout in_global_memory(const PlanView& plan, u32 frames, u32 copies,
                                      u32 most_in_cell = kNone) {
    constexpr double kMostBytes = 0x1p32 - 256;
    RoundLayout layout(plan, frames, copies, copies);
    double bytes = layout.place_lists(plan, sizeof(u32));
    if (!scalar::decodes_by_peeling(plan))
      bytes += sizeof(u32) * (kInterleaved * (std::min<double>(copies, 1.0 * kInterleaved * most_in_cell) *
                                              layout.record_words) +
                              kTileThreads * (layout.receiver_words + 1.0));
    if (bytes > kMostBytes) throw OutOfCardMemory("a tile of frames holds too many copies for the card");
    layout.bytes = static_cast<u32>(std::ceil(bytes / 128)) * 128;
    return layout;
  }

  /// The fewest windows to a tile that nearly always fit on the chip, if there are any that keep a block
  /// busy. Each window samples the whole tile again, which costs little beside decoding it.
  static std::optional<RoundLayout> on_chip(const PlanView& plan, double mean_active, double mean_copies,
                                            u32 most_copies) {
    constexpr double kDeviations = 4;
    const u32 tile = 1U << plan.traffic.tile_shift;
    for (u32 windows = 1; windows <= tile; ++windows) {
      const u32 frames = (tile + windows - 1) / windows;
      const double packets = mean_active * frames;
      const double copies = packets * mean_copies;
      if (windows > 1 && copies < kTileThreads) break;
      if (copies + 1.0 * frames * plan.slot_table.slots > kChipBytes) continue;
      RoundLayout layout(plan, frames, static_cast<u32>(packets + kDeviations * (std::sqrt(packets) + 1)),
                         static_cast<u32>(copies + kDeviations * (std::sqrt(copies * most_copies) + 1)));
      layout.bytes = kChipBytes;
      if (layout.place_lists(plan, sizeof(std::uint16_t)) + layout.wanted_for_records(plan, copies) <=
          kChipBytes)
        return layout;
    }
    return std::nullopt;
  }

  /// Of the fields by cell, which come first.
  [[nodiscard]] GFRA_PORTABLE u32 cell_bytes() const { return offsets[kPlace]; }

  [[nodiscard]] GFRA_PORTABLE u32 thread_words(u32 size) const {
    return (size * record_words + receiver_words) | 1;
  }

  /// How many threads can each decode a cell of `size` copies at once.
  [[nodiscard]] GFRA_PORTABLE u32 threads_with_room_for(u32 size) const {
    const u32 threads = (bytes - offsets[kRecords]) / u32{sizeof(u32)} / thread_words(size);
    return threads < kWarp ? threads : scalar::min(threads / kWarp * kWarp, kTileThreads);
  }

 private:
  RoundLayout(const PlanView& plan, u32 window_frames, u32 most_packets, u32 most_copies)
      : frames(window_frames),
        cells(plan.slot_table.slots * window_frames),
        packets(most_packets),
        copies(most_copies),
        record_words(scalar::kSignal + plan.channel.signal_words()),
        receiver_words(scalar::receiver_workspace_words(plan.channel, plan.receiver)) {}

  /// Sets the offsets, and returns the last.
  double place_lists(const PlanView& plan, u32 index_bytes) {
    const bool peels = scalar::decodes_by_peeling(plan);
    const u32 chained = peels ? 0 : copies;
    const u32 listed = plan.repetition.repeats() ? packets : 0;
    const u32 lengths[kRecords] = {
        cells, cells, packets, packets, packets, listed, std::min(cells, copies), copies, chained, chained};
    double end = 0;
    for (u32 field = 0; field < kRecords; ++field) {
      end +=
          std::ceil(1.0 * lengths[field] * (field < kFirstCopy ? u32{sizeof(u32)} : index_bytes) / 32) * 32;
      offsets[field + 1] = static_cast<u32>(std::min<double>(end, ~0U));
    }
    return end;
  }

  /// Bytes for four warps of typical cells if those are small, and for one at the least.
  [[nodiscard]] double wanted_for_records(const PlanView& plan, double mean_copies) const {
    if (scalar::decodes_by_peeling(plan)) return 0;
    const double warp = kWarp * sizeof(u32) * ((1 + mean_copies / cells) * record_words + receiver_words);
    return std::max(warp, std::min(4 * warp, kChipBytes / 4.0));
  }
};

}  // namespace gfra::core::cuda
