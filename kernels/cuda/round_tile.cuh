// A window of frames under any receiver and with repetition, on a block. The rules sort and factorise, which
// is work for one thread, so here a thread takes a whole cell.
//
// Signals would fill the chip many times over, but any thread can draw one again. So a cell keeps only a
// chain of its copies. Round after round, the block lists the cells that are due, by size so that a warp
// keeps in step; each thread draws the signals of one and decodes it; and the packets that this recovers are
// cancelled, which makes their other cells due.
#pragma once

#include "kernels/cuda/round_layout.cuh"
#include "kernels/cuda/tile_sampler.cuh"

namespace gfra::core::cuda {

struct RoundCounters {
  u32 packets;
  u32 copies;
  u32 with_few_copies;
  u32 with_many_copies;
  u32 largest_cell;
  u32 listed;
  u32 recovered;
};

/// All threads of the block call each public method together.
template <Memory kMemory>
class RoundTile {
 public:
  using Index = IndexIn<kMemory>;
  using enum RoundLayout::Field;

  /// The window starts at the tile's frame `begin`.
  __device__ RoundTile(const PlanView& plan, const RoundLayout& layout, std::byte* memory,
                       RoundCounters& counters, const scalar::TileFrames& frames, u32 begin)
      : plan_(plan), layout_(layout), memory_(memory), counters_(counters), frames_(frames), begin_(begin) {
    __syncthreads();
    if (threadIdx.x == 0) counters = {};
    __syncthreads();
  }

  [[nodiscard]] __device__ PacketList list() const {
    return {&counters_.packets, layout_.packets, words(kPlace), words(kProgress)};
  }

  /// Decodes the listed packets. If there is no room for that, it returns about how many copies there are.
  [[nodiscard]] __device__ u32 decode(u32 packets, const auto& word_of) const {
    return decode(packets, word_of, [&](u32 packet) {
      return scalar::pick_slot(plan_.slot_table, device(packet), word_of(packet));
    });
  }
  /// The same, where a packet that is sent once has another way to its slot.
  [[nodiscard]] __device__ u32 decode(u32 packets, const auto& word_of, const auto& slot_of) const {
    if (packets > layout_.packets) return packets;
    const bool repeats = plan_.repetition.repeats();
    if (repeats) for_each(packets, [&](u32 packet) { count_copies(packet, packets, word_of(packet)); });
    const u32 copies = repeats ? counters_.copies : packets;
    if (copies > layout_.copies) return copies;
    const bool peels = scalar::decodes_by_peeling(plan_);
    u32 largest = 1;
    for_each(packets, [&](u32 item) {
      repeats ? place_copies(indices(kPacketList)[item], peels, largest)
              : place_one_copy(item, slot_of(item), peels, largest);
    });
    bool fits = true;
    if (peels) {
      peel(copies);
    } else {
      atomicMax(&counters_.largest_cell, scalar::min(largest, scalar::most_decodable(plan_.receiver)));
      largest = read_together(counters_.largest_cell);
      fits = layout_.threads_with_room_for(largest) != 0;
      if (fits) decode_rounds(copies, largest);
    }
    for_each(scalar::min(layout_.cells, copies), [&](u32 item) {
      const u32 cell = copies < layout_.cells ? indices(kCell)[item] : item;
      atomicExch(&words(kCellState)[cell], 0U);
      atomicExch(&words(kLastCopy)[cell], 0U);
    });
    return fits ? 0 : copies;
  }

  [[nodiscard]] __device__ u32 device(u32 packet) const {
    return scalar::member_at(words(kPlace)[packet], plan_.traffic.tile_shift);
  }
  [[nodiscard]] __device__ u32 frame(u32 packet) const {
    return scalar::frame_at(words(kPlace)[packet], plan_.traffic.tile_shift);
  }
  [[nodiscard]] __device__ bool recovered(u32 packet) const {
    return words(kProgress)[packet] % kOneCopy >= plan_.repetition.segments;
  }

  /// Once in a launch. In global memory each block has its own part of a RoundWorkspace.
  __device__ static u32* memory_of_block(const RoundLayout& layout, u32* workspace) {
    if constexpr (kMemory == Memory::global) {
      return workspace + std::size_t{blockIdx.x} * (layout.bytes / sizeof(u32));
    } else {
      for_each(layout.cell_bytes() / sizeof(u32), [](u32 word) { dynamic_shared()[word] = 0; });
      return dynamic_shared();
    }
  }

  /// Spreads the items over the block, and waits for all.
  __device__ static void for_each(u32 items, const auto& body) {
    GFRA_NO_UNROLL
    for (u32 item = threadIdx.x; item < items; item += kTileThreads) body(item);
    __syncthreads();
  }

 private:
  /// A packet's kProgress is this times its copies, plus those that have been decoded.
  static constexpr u32 kOneCopy = 2 * kMaxCopies;
  static constexpr u32 kFewCopies = 4;  ///< One Philox block places them.
  /// A cell's state is the number of records that decoding it takes, and this bit while it is not due.
  static constexpr u32 kSettled = 1U << 31;
  /// In a copy's kPacket.
  static constexpr u32 kCopyCancelled = 1U << (8 * sizeof(Index) - 1);

  /// Where `place_copies` writes a packet's slots.
  struct Slots {
    Index* first;
    [[nodiscard]] __device__ u32 word(u32 copy) const { return first[copy]; }
    __device__ void set(u32 copy, u32 slot) const { first[copy] = static_cast<Index>(slot); }
  };

  [[nodiscard]] __device__ u32* words(u32 field) const {
    return reinterpret_cast<u32*>(memory_ + layout_.offsets[field]);
  }
  [[nodiscard]] __device__ Index* indices(u32 field) const {
    return reinterpret_cast<Index*>(memory_ + layout_.offsets[field]);
  }
  __device__ void append(u32 list, u32& length, u32 entry) const {
    indices(list)[atomicAdd(&length, 1U)] = static_cast<Index>(entry);
  }
  /// A counter's value once all threads have added to it, and before any adds again.
  __device__ static u32 read_together(const u32& counter) {
    __syncthreads();
    const u32 value = counter;
    __syncthreads();
    return value;
  }

  __device__ void count_copies(u32 packet, u32 packets, u32 word) const {
    const u32 copies =
        scalar::count_copies(plan_, device(packet), frames_.row(device(packet), frame(packet)), word);
    indices(kFirstCopy)[packet] = static_cast<Index>(atomicAdd(&counters_.copies, copies));
    words(kProgress)[packet] = copies * kOneCopy;
    // A warp takes as long as its packet with the most copies, so those with many are placed together.
    const u32 item = copies <= kFewCopies ? atomicAdd(&counters_.with_few_copies, 1U)
                                          : packets - 1 - atomicAdd(&counters_.with_many_copies, 1U);
    indices(kPacketList)[item] = static_cast<Index>(packet);
  }

  __device__ void join_cell(u32 copy, u32 packet, u32 cell, bool peels, u32& largest) const {
    indices(kCell)[copy] = static_cast<Index>(cell);
    const u32 size = atomicAdd(&words(kCellState)[cell], 1U) + 1;
    if (peels) {
      atomicAdd(&words(kLastCopy)[cell], packet + 1);
      return;
    }
    largest = size > largest ? size : largest;
    indices(kEarlierCopy)[copy] = static_cast<Index>(atomicExch(&words(kLastCopy)[cell], copy + 1));
    indices(kPacket)[copy] = static_cast<Index>(packet);
  }

  [[nodiscard]] __device__ u32 first_cell(u32 packet) const {
    return (frame(packet) - begin_) * plan_.slot_table.slots;
  }

  __device__ void place_one_copy(u32 packet, u32 slot, bool peels, u32& largest) const {
    const u32 cell = first_cell(packet) + slot;
    indices(kFirstCopy)[packet] = static_cast<Index>(packet);
    words(kProgress)[packet] = kOneCopy;
    join_cell(packet, packet, cell, peels, largest);
  }

  __device__ void place_copies(u32 packet, bool peels, u32& largest) const {
    const u32 first = indices(kFirstCopy)[packet];
    const u32 copies = words(kProgress)[packet] / kOneCopy;
    scalar::place_copies(plan_, frames_.address(frame(packet)), device(packet),
                         frames_.row(device(packet), frame(packet)), copies, Slots{indices(kCell) + first});
    const u32 cells = first_cell(packet);
    GFRA_NO_UNROLL
    for (u32 copy = first; copy < first + copies; ++copy)
      join_cell(copy, packet, cells + indices(kCell)[copy], peels, largest);
  }

  /// Lists the due cells of over `least` and up to `most` records, and returns the length of the list. Where
  /// most cells are empty, it finds the others through the first copy to have reached each.
  __device__ u32 list_cells(u32 copies, u32 least, u32 most, bool chained) const {
    const bool sparse = copies < layout_.cells / 2;
    for_each(sparse ? copies : layout_.cells, [&](u32 item) {
      const u32 cell = sparse ? indices(kCell)[item] : item;
      if (words(kCellState)[cell] - least - 1 >= most - least) return;
      if (!sparse || !chained || indices(kEarlierCopy)[item] == 0) append(kListed, counters_.listed, cell);
    });
    const u32 listed = counters_.listed;
    __syncthreads();
    return listed;
  }

  /// Where only a lone copy is decoded, no chain is needed: when one packet is left, the sum names it. A cell
  /// comes down to one only once, so a single list serves all the rounds.
  __device__ void peel(u32 copies) const {
    u32 done = 0;
    for (u32 round = 0, listed = list_cells(copies, 0, 1, false);
         done < listed && round < scalar::most_rounds(plan_); ++round) {
      GFRA_NO_UNROLL
      for (u32 item = done + threadIdx.x; item < listed; item += kTileThreads) {
        const u32 named = atomicOr(&words(kLastCopy)[indices(kListed)[item]], 0U);
        const u32 progress = named == 0 ? 1 : atomicOr(&words(kProgress)[named - 1], 1U);
        if (progress % 2 != 0) continue;  // Another of its copies has recovered it.
        const Index* cell = indices(kCell) + indices(kFirstCopy)[named - 1];
        GFRA_NO_UNROLL
        for (const Index* const end = cell + progress / kOneCopy; cell != end; ++cell) {
          atomicSub(&words(kLastCopy)[*cell], named);
          if (atomicSub(&words(kCellState)[*cell], 1U) == 2) append(kListed, counters_.listed, *cell);
        }
      }
      done = listed;
      listed = read_together(counters_.listed);
    }
  }

  /// Starts a record for each copy in a cell that the rule has to see, and returns how many they are.
  [[nodiscard]] __device__ u32 list_copies(u32 cell, scalar::PacketRecords records) const {
    u32 size = 0;
    GFRA_NO_UNROLL
    for (u32 link = words(kLastCopy)[cell]; link != 0; link = indices(kEarlierCopy)[link - 1]) {
      if (indices(kPacket)[link - 1] < kCopyCancelled || scalar::keeps_cancelled(plan_.receiver))
        records[size++].set(scalar::kSlot, link - 1);
    }
    return size;
  }

  __device__ __forceinline__ void receive_and_decode(const PlanView& plan, scalar::PacketRecords records,
                                                     u32 size, scalar::Record workspace) const {
    GFRA_NO_UNROLL
    for (u32 i = 0; i < size; ++i) {
      const u32 copy = records[i].word(scalar::kSlot);
      const u32 packet = indices(kPacket)[copy] % kCopyCancelled;
      records[i].set(scalar::kOutcome, indices(kPacket)[copy] < kCopyCancelled ? kLost : kCancelled);
      scalar::receive_copy(plan, frames_, frame(packet),
                           ((copy - indices(kFirstCopy)[packet]) << scalar::kCopyShift) + device(packet),
                           records[i]);
    }
    if (plan.receiver.papers_rule) return scalar::decode_crowd(plan, records, size);
    scalar::decode_by_any_rule(plan.channel, plan.receiver, records, size, scalar::steps_in_round(plan),
                               workspace);
  }

  __device__ void decode_cell(u32 cell, scalar::PacketRecords records, scalar::Record workspace) const {
    const u32 size = list_copies(cell, records);
    if (kMemory == Memory::shared && plan_.channel.antennas == 2) {
      PlanView known = plan_;  // With the usual two antennas as a constant, the loops over them unroll.
      known.channel.antennas = 2;
      receive_and_decode(known, {records.first, scalar::kSignal + known.channel.signal_words()}, size,
                         workspace);
    } else {
      receive_and_decode(plan_, records, size, workspace);
    }
    u32 decoded = 0;
    GFRA_NO_UNROLL
    for (u32 i = 0; i < size; ++i) {
      if (!records.decoded(i)) continue;
      ++decoded;
      Index& owner = indices(kPacket)[records[i].word(scalar::kSlot)];
      if (atomicAdd(&words(kProgress)[owner], 1U) % kOneCopy + 1 == plan_.repetition.segments &&
          plan_.repetition.repeats())
        append(kPacketList, counters_.recovered, owner);
      owner |= kCopyCancelled;
    }
    // Under a limit on rounds it has taken only one step, so it stays due.
    const bool due = decoded != 0 && plan_.receiver.rounds != kNone;
    words(kCellState)[cell] =
        size - (scalar::keeps_cancelled(plan_.receiver) ? 0 : decoded) + (due ? 0 : kSettled);
  }

  /// Decodes the listed cells, of up to `size` records each, and empties the list. Each thread, or in
  /// global memory each few, has an odd number of words in a row. That keeps them in different banks, and
  /// makes every field's offset a constant.
  __device__ void decode_listed(u32 listed, u32 size) const {
    constexpr u32 kGroup = kMemory == Memory::shared ? 1 : RoundLayout::kInterleaved;
    const u32 threads = layout_.threads_with_room_for(size) / kGroup * kGroup;
    const u32 in_group = threadIdx.x % kGroup;
    const scalar::Record own{
        words(kRecords) + (threadIdx.x - in_group) * layout_.thread_words(size) + in_group, kGroup};
    GFRA_NO_UNROLL
    for (u32 item = threadIdx.x; threadIdx.x < threads && item < listed; item += threads)
      decode_cell(indices(kListed)[item], {own, layout_.record_words}, own.from(size * layout_.record_words));
    if (threadIdx.x == 0) counters_.listed = 0;
    __syncthreads();
  }

  __device__ void cancel(u32 packet) const {
    const u32 first = indices(kFirstCopy)[packet];
    GFRA_NO_UNROLL
    for (u32 copy = first, end = first + words(kProgress)[packet] / kOneCopy; copy < end; ++copy) {
      if (indices(kPacket)[copy] >= kCopyCancelled) continue;
      indices(kPacket)[copy] = static_cast<Index>(packet | kCopyCancelled);
      u32& state = words(kCellState)[indices(kCell)[copy]];
      atomicAnd(&state, ~kSettled);
      if (!scalar::keeps_cancelled(plan_.receiver)) atomicSub(&state, 1U);
    }
  }

  /// A round takes the due cells from the smallest up. Where the order cannot change the outcome, it stops as
  /// soon as it has enough to do: small cells are the cheapest and the likeliest to yield, and most of the
  /// large ones have been emptied by the time that their turn would come.
  __device__ void decode_rounds(u32 copies, u32 largest) const {
    constexpr u32 kEnoughCells = 2 * kWarp;
    const bool any_order = plan_.repetition.repeats() && scalar::decodes_in_any_order(plan_);
    for (u32 round = 0, most = 1, cancelled = 0; round < scalar::most_rounds(plan_); ++round) {
      bool decoded_any = false;
      for (u32 least = 0;; least = most, most = scalar::min(most + most / 4 + 1, largest)) {
        const u32 listed = list_cells(copies, least, most, true);
        if (listed >= (most < largest ? kEnoughCells : 1)) {
          decode_listed(listed, most);
          decoded_any = true;
        }
        if (most >= largest || (any_order && decoded_any)) break;
      }
      if (!decoded_any) return;
      if (!any_order) most = 1;
      const u32 recovered = counters_.recovered;
      for_each(recovered - cancelled, [&](u32 item) { cancel(indices(kPacketList)[cancelled + item]); });
      cancelled = recovered;
    }
  }

  const PlanView& plan_;
  const RoundLayout& layout_;
  std::byte* memory_;
  RoundCounters& counters_;
  scalar::TileFrames frames_;
  u32 begin_;
};

}  // namespace gfra::core::cuda
