// Which slot a packet picks, when each lane holds a different device and so reads a different row of the
// table.

/// A binary search that takes the same steps in all lanes, down to four entries that are read at once.
GFRA_LANES Word pick_slot(const SlotTableView& table, Word device, Word word) {
  if (table.width == 0) return uniform_slot(table, gather(table.scales, device), word);
  if (table.width == 1) return gather(table.choices, device);
  Word entry = device * table.width;
  u32 left = table.width;
  for (; left > 4; left -= left / 2) {
    const Word middle = entry + left / 2;
    entry = select(word < gather(table.starts, middle), entry, middle);
  }
  Rows rows(entry);
  Word starts[4];
  Word choices[4];
  rows.read(table.starts, starts);
  if (table.packed) {
    GFRA_UNROLL
    for (u32 i = 0; i < 4; ++i) choices[i] = (starts[0] >> (8 * i)) & 0xffU;
  } else {
    rows.read(table.choices, choices);
  }
  Word slot = choices[0];
  GFRA_UNROLL
  for (u32 i = 1; i < 4; ++i) {
    if (i < left) slot = select(word < starts[i], slot, choices[i]);
  }
  return slot;
}
