// Repetition on the CPU, for a receiver that decodes only lone copies. A cell keeps the number of its copies
// and the sum of their packets, so when one is left, the sum names it. Each round is three flat loops over
// the whole tile, with no branch on the data.

GFRA_LANES Word load_low_halves(const u32* pairs) { return load(pairs) & 0xffffU; }
GFRA_LANES Word load_low_halves(const u64* pairs) {
  Word low;
  Word high;
  load_halves(pairs, low, high);
  return low;
}

/// A Pair has a packet in its high half, and in its low half either a cell or, for a cell's sum, a number of
/// copies. Leaves `scratch.copies.missing` above zero for each packet that is lost.
template <class Pair>
void peel_in_pairs(const PlanView& plan, u64 first_frame, SimulationScratch& scratch,
                   PeelingScratch<Pair>& own) {
  constexpr u32 kHalf = 4 * sizeof(Pair);
  constexpr Pair kLow = (Pair{1} << kHalf) - 1;
  constexpr u32 kCopiesAtOnce = 8;
  const u32 packets = scratch.copies.packets;
  const u32 total = scratch.copies.count;
  const u32 cells = plan.slot_table.slots << plan.traffic.tile_shift;
  Pair* const sums = own.sums.reserve(cells + 1);
  Pair* const copies = own.copies.reserve(total + kSpareCopies);
  place_tile_copies(plan, first_frame, scratch, [sums, copies](std::size_t copy, u32 packet, u32 cell) {
    copies[copy] = (Pair{packet} << kHalf) + cell;
    sums[cell] += (Pair{packet} << kHalf) + 1;
  });
  sums[cells] = 0;
  const u32* const first = scratch.copies.first.data();
  u32* const left = scratch.copies.missing.data();  // Copies, until the packet is recovered.
  left[packets] = 0;

  const bool dense = cells <= 4 * total;
  u32* const lone = scratch.pending.reserve(total);
  u32 lone_count = 0;
  for (u32 cell = 0; dense && cell < cells; cell += kLanes)
    lone_count += store_kept(lone + lone_count, lane_index() + cell, load_low_halves(sums + cell) == 1U);
  for (u32 copy = 0; !dense && copy < total; ++copy) {
    lone[lone_count] = static_cast<u32>(copies[copy] & kLow);
    lone_count += (sums[copies[copy] & kLow] & kLow) == 1 ? 1 : 0;
  }

  Pair* const to_cancel = own.to_cancel.reserve(total);
  Pair* const sums_after = own.sums_after.reserve(total);
  const u32 most = plan.repetition.counts[plan.repetition.kinds - 1];
  for (u32 round = 0, rounds = most_rounds(plan); round < rounds && lone_count != 0; ++round) {
    Pair* end = to_cancel;
    for (const u32 cell : std::span(lone, lone_count)) {
      // A cell that has lost its last copy since names the packet beyond the real ones, which has none.
      const u32 packet = sums[cell] != 0 ? static_cast<u32>(sums[cell] >> kHalf) : packets;
      std::memcpy(end, copies + first[packet], kCopiesAtOnce * sizeof(Pair));
      for (u32 copy = kCopiesAtOnce; copy < most; copy += kCopiesAtOnce)
        std::memcpy(end + copy, copies + first[packet] + copy, kCopiesAtOnce * sizeof(Pair));
      end += std::exchange(left[packet], 0);
    }
    // Listing the new lone cells in the same loop would make each store's address wait for the last sum.
    const auto cancelled = static_cast<u32>(end - to_cancel);
    for (std::size_t i = 0; i < cancelled; ++i) {
      const Pair cell = to_cancel[i] & kLow;
      sums_after[i] = sums[cell] -= to_cancel[i] - cell + 1;
    }
    lone_count = 0;
    for (u32 i = 0; i < cancelled; i += kLanes) {
      lone_count += store_kept(lone + lone_count, load_low_halves(to_cancel + i),
                               load_low_halves(sums_after + i) == 1U && lane_index() + i < cancelled);
    }
  }
  if (dense) std::fill_n(sums, cells, 0);
  for (u32 copy = 0; !dense && copy < total; ++copy) sums[copies[copy] & kLow] = 0;
}

/// Most tiles can number their packets and cells in 16 bits, and their sums then stay in the first-level
/// cache.
inline void peel_tile(const PlanView& plan, u64 first, SimulationScratch& scratch) {
  const u32 cells = plan.slot_table.slots << plan.traffic.tile_shift;
  if (std::max(scratch.copies.packets, cells) < 1U << 16)
    return peel_in_pairs(plan, first, scratch, scratch.narrow_peeling);
  peel_in_pairs(plan, first, scratch, scratch.wide_peeling);
}
