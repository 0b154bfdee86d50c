// Repetition on the CPU, for a receiver that decodes only lone copies. A cell keeps the number of its copies
// and the sum of their packets, so when one is left, the sum names it. Each round is two flat loops over the
// whole tile, with no branch on the data.

/// Leaves `scratch.copies.missing` above zero for each packet that is lost.
inline void peel_tile(const PlanView& plan, SimulationScratch& scratch) {
  TileCopies& copies = scratch.copies;
  const u32 total = copies.count;
  const u32 cell_count = plan.slot_table.slots << plan.traffic.tile_shift;
  const u32* const first = copies.first.data();
  const u32* const cells = copies.cell.data();
  u64* const sums = scratch.heads.reserve(cell_count);           // (the sum << 32) + the number.
  u32* const left = copies.missing.reserve(copies.packets + 1);  // Copies, until the packet is recovered.
  u32* const owners = scratch.links.reserve(total);
  u32* const to_cancel = scratch.crowd.reserve(total);
  u32* const lone = scratch.pending.reserve(total);
  const u32 most = plan.repetition.counts[plan.repetition.kinds - 1];

  for (u32 packet = 0; packet < copies.packets; ++packet) {
    left[packet] = first[packet + 1] - first[packet];
    for (u32 copy = 0; copy < most; copy += kLanes) store(owners + first[packet] + copy, packet);
  }
  left[copies.packets] = 0;
  for (u32 copy = 0; copy < total; ++copy) sums[cells[copy]] += (u64{owners[copy]} << 32) + 1;
  const bool dense = cell_count <= 4 * total;
  u32 lone_count = 0;
  for (u32 cell = 0; dense && cell < cell_count; cell += kLanes) {
    Word number;
    Word sum;
    load_halves(sums + cell, number, sum);
    lone_count += store_kept(lone + lone_count, lane_index() + cell, number == 1U);
  }
  for (u32 copy = 0; !dense && copy < total; ++copy) {
    lone[lone_count] = cells[copy];
    lone_count += static_cast<u32>(sums[cells[copy]]) == 1 ? 1 : 0;
  }

  for (u32 round = 0; round < most_rounds(plan) && lone_count != 0; ++round) {
    u32 cancelled = 0;
    for (const u32 cell : std::span(lone, lone_count)) {
      const u32 packet =
          static_cast<u32>(sums[cell]) == 1 ? static_cast<u32>(sums[cell] >> 32) : copies.packets;
      for (u32 copy = 0; copy < most; copy += kLanes) {
        store(to_cancel + cancelled + copy, load(cells + first[packet] + copy));
        store(owners + cancelled + copy, packet);
      }
      cancelled += std::exchange(left[packet], 0);
    }
    lone_count = 0;
    for (u32 copy = 0; copy < cancelled; ++copy) {
      const u32 cell = to_cancel[copy];
      const u64 now = sums[cell] -= (u64{owners[copy]} << 32) + 1;
      lone[lone_count] = cell;
      lone_count += static_cast<u32>(now) == 1 ? 1 : 0;
    }
  }
  if (dense) std::fill_n(sums, cell_count, 0);
  for (u32 copy = 0; !dense && copy < total; ++copy) sums[cells[copy]] = 0;
}
