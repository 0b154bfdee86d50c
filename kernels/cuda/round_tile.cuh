// A tile under any receiver and with repetition, on a block. The rules sort and factorise, which is work for
// one thread, so here a thread takes a whole cell.
//
// Threads of a warp keep in step only if their cells are of one size, and their reads coalesce only if their
// records interleave. So the block sorts its cells by size, and lays all the cells of a size side by side,
// word by word. They are decoded there, round after round, until no packet is recovered.
#pragma once

#include "kernels/cuda/tile_sampler.cuh"

namespace gfra::core::cuda {

/// A block's part of the workspace lies an array to a field.
struct RoundFields {
  enum Field : std::uint8_t {
    // By packet.
    kPlace,
    kWord,
    kFirstCopy,
    kCopies,
    kMissing,  ///< Decoded copies that it still needs. It may fall below zero.
    kWhole,    ///< It was recovered in an earlier round.
    // By copy.
    kPacket,
    kCell,
    kRank,
    // By the number of a cell that is in use.
    kBase,
    kStride,
    kSize,
    kListedIn,  ///< The last round that it was listed for.
    // Lists.
    kChanged,
    kRecovered,
    kFields
  };
};

struct RoundLayout : RoundFields {
  u32 capacity;  ///< In copies.
  u32 record_words;
  u32 cells;
  u32 receiver_words;

  RoundLayout(const PlanView& plan, u32 copies)
      : capacity((copies + kWarp - 1) / kWarp * kWarp),
        record_words(scalar::kSignal + plan.channel.signal_words()),
        cells(((plan.slot_table.slots << plan.traffic.tile_shift) + kWarp - 1) / kWarp * kWarp),
        receiver_words(scalar::receiver_workspace_words(plan.channel, plan.receiver) * kThreads) {
    if (block_words() > kNone) throw OutOfCardMemory("a tile of frames holds too many copies for the card");
  }

  [[nodiscard]] GFRA_PORTABLE std::size_t block_words() const {
    return std::size_t{capacity} * (kFields + record_words) + cells + receiver_words;
  }
};

struct RoundCounters {
  /// Cells of this size and more are few and unlike each other, so each lies by itself.
  static constexpr u32 kCrowded = kWarp - 1;

  u32 packets;
  u32 copies;
  u32 changed;
  u32 recovered;
  u32 crowded_records;
  u32 cells_of_size[kCrowded + 1];
  u32 next_cell[kCrowded + 1];  ///< By size, as are the next two.
  u32 first_cell[kCrowded + 1];
  u32 first_record[kCrowded + 1];
  cub::WarpScan<u32>::TempStorage scan;
};

/// All threads of the block call each public method together.
class RoundTile : RoundFields {
 public:
  __device__ RoundTile(const PlanView& plan, const RoundLayout& layout, u32* words, RoundCounters& counters,
                       const scalar::TileFrames& frames)
      : plan_(plan), layout_(layout), words_(words), counters_(counters), frames_(frames) {
    if (threadIdx.x <= RoundCounters::kCrowded) counters.cells_of_size[threadIdx.x] = 0;
    if (threadIdx.x == 0)
      counters.packets = counters.copies = counters.recovered = counters.crowded_records = 0;
    __syncthreads();
  }

  [[nodiscard]] __device__ PacketList list() const {
    return {&counters_.packets, layout_.capacity, &at(kPlace, 0), &at(kWord, 0)};
  }

  /// Returns the room that the listed packets need. They may be decoded if that is within the capacity.
  __device__ u32 count_copies(u32 packets, const auto& word_of) const {
    if (packets > layout_.capacity) return packets;
    for (u32 packet = threadIdx.x; packet < packets; packet += kThreads) {
      const u32 word = at(kWord, packet) = word_of(packet);
      const u32 copies = at(kCopies, packet) =
          plan_.repetition.repeats() ? scalar::count_copies(plan_, device(packet), row(packet), word) : 1;
      at(kFirstCopy, packet) = atomicAdd(&counters_.copies, copies);
      at(kMissing, packet) = plan_.repetition.segments;
      at(kWhole, packet) = 0;
    }
    __syncthreads();
    return counters_.copies;
  }

  __device__ void decode(u32 packets, u32 copies) const {
    for_each(packets, [&](u32 packet) { place(packet); });
    number_cells(copies);
    for_each(copies, [&](u32 copy) { write_record(copy); });
    decode_rounds();
    for_each(copies, [&](u32 copy) { atomicExch(&cells()[at(kCell, copy)], 0U); });
  }

  [[nodiscard]] __device__ u32 device(u32 packet) const {
    return scalar::member_at(at(kPlace, packet), plan_.traffic.tile_shift);
  }
  [[nodiscard]] __device__ u32 frame(u32 packet) const {
    return scalar::frame_at(at(kPlace, packet), plan_.traffic.tile_shift);
  }
  [[nodiscard]] __device__ bool recovered(u32 packet) const { return at(kWhole, packet) != 0; }

 private:
  [[nodiscard]] __device__ u32& at(u32 field, u32 index) const {
    return words_[field * layout_.capacity + index];
  }
  /// By cell: its size, and then its number. All zero between tiles.
  [[nodiscard]] __device__ u32* cells() const { return &at(kFields + layout_.record_words, 0); }
  [[nodiscard]] __device__ u32 row(u32 packet) const { return frames_.row(device(packet), frame(packet)); }
  [[nodiscard]] __device__ u32 number_of(u32 copy) const { return cells()[at(kCell, copy)]; }
  [[nodiscard]] __device__ scalar::PacketRecords records(u32 number) const {
    return {{&at(kFields, at(kBase, number)), at(kStride, number)}, layout_.record_words};
  }

  /// Spreads the items over the block, and waits for all.
  __device__ static void for_each(u32 items, const auto& body) {
    GFRA_NO_UNROLL
    for (u32 item = threadIdx.x; item < items; item += kThreads) body(item);
    __syncthreads();
  }

  __device__ void place(u32 packet) const {
    const u32 first = at(kFirstCopy, packet);
    const u32 end = first + at(kCopies, packet);
    if (plan_.repetition.repeats()) {
      scalar::place_copies(plan_, frames_.address(frame(packet)), device(packet), row(packet), end - first,
                           {&at(kCell, first), 1});
    } else {
      at(kCell, first) = scalar::pick_slot(plan_.slot_table, device(packet), at(kWord, packet));
    }
    GFRA_NO_UNROLL
    for (u32 copy = first; copy < end; ++copy) {
      const u32 cell = at(kCell, copy) = (at(kCell, copy) << plan_.traffic.tile_shift) + frame(packet);
      at(kRank, copy) = atomicAdd(&cells()[cell], 1U);
      at(kPacket, copy) = packet;
    }
  }

  /// A counting sort by size. The first copy to reach a cell speaks for it.
  __device__ void number_cells(u32 copies) const {
    constexpr u32 kCrowded = RoundCounters::kCrowded;
    for_each(copies, [&](u32 copy) {
      if (at(kRank, copy) == 0)
        atomicAdd(&counters_.cells_of_size[scalar::min(cells()[at(kCell, copy)], kCrowded)], 1U);
    });
    if (const u32 size = threadIdx.x; size <= kCrowded) {
      const u32 count = counters_.cells_of_size[size];
      u32 through = 0;
      cub::WarpScan<u32>(counters_.scan).InclusiveSum(count, through);
      counters_.first_cell[size] = counters_.next_cell[size] = through - count;
      if (size == kCrowded) counters_.changed = through;
      cub::WarpScan<u32>(counters_.scan).InclusiveSum(count * size, through);
      counters_.first_record[size] = through - count * size;
    }
    __syncthreads();
    for_each(copies, [&](u32 copy) {
      if (at(kRank, copy) != 0) return;
      const u32 size = cells()[at(kCell, copy)];
      const u32 bin = scalar::min(size, kCrowded);
      const u32 number = cells()[at(kCell, copy)] = atomicAdd(&counters_.next_cell[bin], 1U);
      const u32 within = size < kCrowded ? number - counters_.first_cell[bin]
                                         : atomicAdd(&counters_.crowded_records, size) * layout_.record_words;
      at(kBase, number) = counters_.first_record[bin] * layout_.record_words + within;
      at(kStride, number) = size < kCrowded ? counters_.cells_of_size[bin] : 1;
      at(kSize, number) = size;
      at(kListedIn, number) = 0;
      at(kChanged, number) = number;
    });
  }

  __device__ void write_record(u32 copy) const {
    const u32 packet = at(kPacket, copy);
    const scalar::Record record = records(number_of(copy))[at(kRank, copy)];
    record.set(scalar::kSlot, packet);
    record.set(scalar::kOutcome, kLost);
    scalar::receive_copy(plan_, frames_, frame(packet),
                         ((copy - at(kFirstCopy, packet)) << scalar::kCopyShift) + device(packet), record);
  }

  /// Cancels the copies that were decoded here or recovered elsewhere, and returns how many records are left.
  __device__ u32 cancel_known(scalar::PacketRecords packets, u32 size) const {
    GFRA_NO_UNROLL
    for (u32 i = size; i-- > 0;) {
      if (!packets.decoded(i) && !recovered(packets[i].word(scalar::kSlot))) continue;
      packets[i].set(scalar::kOutcome, kCancelled);
      if (scalar::keeps_cancelled(plan_.receiver)) continue;
      --size;
      GFRA_NO_UNROLL
      for (u32 field = 0; field < layout_.record_words; ++field)
        packets[i].set(field, packets[size].word(field));
    }
    return size;
  }

  /// Returns whether it decoded anything.
  __device__ bool decode_cell(u32 number, u32 round) const {
    const scalar::PacketRecords packets = records(number);
    if (round != 0) at(kSize, number) = cancel_known(packets, at(kSize, number));
    const u32 size = at(kSize, number);
    scalar::decode_slot(plan_, packets, size, scalar::steps_in_round(plan_),
                        {cells() + layout_.cells + threadIdx.x, kThreads});
    bool decoded = false;
    GFRA_NO_UNROLL
    for (u32 i = 0; i < size; ++i) {
      if (!packets.decoded(i)) continue;
      decoded = true;
      const u32 packet = packets[i].word(scalar::kSlot);
      if (atomicAdd(&at(kMissing, packet), ~0U) == 1)
        at(kRecovered, atomicAdd(&counters_.recovered, 1U)) = packet;
    }
    return decoded;
  }

  __device__ void list_cell(u32 number, u32 round) const {
    if (atomicExch(&at(kListedIn, number), round) != round)
      changed(round)[atomicAdd(&counters_.changed, 1U)] = number;
  }

  /// A round reads one list while it fills the other, which takes the place of the ranks.
  [[nodiscard]] __device__ u32* changed(u32 round) const { return &at(round % 2 == 0 ? kChanged : kRank, 0); }

  __device__ void decode_rounds() const {
    for (u32 round = 0, done = 0; round < scalar::most_rounds(plan_); ++round) {
      const u32 listed = counters_.changed;
      __syncthreads();
      if (listed == 0) return;
      if (threadIdx.x == 0) counters_.changed = 0;
      __syncthreads();
      for_each(listed, [&](u32 item) {
        const u32 number = changed(round)[item];
        // Under a limit on rounds it has taken only one step, so it comes again.
        if (decode_cell(number, round) && plan_.receiver.rounds != kNone) list_cell(number, round + 1);
      });
      const u32 recovered_so_far = counters_.recovered;
      for_each(recovered_so_far - done, [&](u32 item) {
        const u32 packet = at(kRecovered, done + item);
        at(kWhole, packet) = 1;
        if (!plan_.repetition.repeats()) return;
        GFRA_NO_UNROLL
        for (u32 copy = 0; copy < at(kCopies, packet); ++copy)
          list_cell(number_of(at(kFirstCopy, packet) + copy), round + 1);
      });
      done = recovered_so_far;
    }
  }

  const PlanView& plan_;
  const RoundLayout& layout_;
  u32* words_;
  RoundCounters& counters_;
  scalar::TileFrames frames_;
};

}  // namespace gfra::core::cuda
