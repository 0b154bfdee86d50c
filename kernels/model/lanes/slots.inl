// Which slot an active device picks, given a uniform word.

/// The word for a device that was not woken by one: in a replay, or when events are about.
GFRA_LANES Word slot_word(const Stream& stream, Frames frames, Word device) {
  return chance(draw(stream, frames, Purpose::slot, device).words[0]);
}

GFRA_LANES Word uniform_slot(const SlotTableView& table, Real scale, Word word) {
  return min(truncate(to_real(word) * scale), table.slots - 1);
}

/// A different device in each lane: a binary search that takes the same steps for all.
GFRA_LANES Word pick_slot(const SlotTableView& table, Word device, Word word) {
  if (table.width == 0) return uniform_slot(table, gather(table.scales, device), word);
  Word entry = device * table.width;
  for (u32 left = table.width; left > 1; left -= left / 2) {
    const Word middle = entry + left / 2;
    entry = select(word < gather(table.starts, middle), entry, middle);
  }
  return gather(table.choices, entry);
}

/// The same choice when all lanes hold one device, where a scan of its row needs no gather.
GFRA_LANES Word pick_slot_of(const SlotTableView& table, u32 device, Word word) {
  if (table.width == 0) return uniform_slot(table, table.scales[device], word);
  const u32 row = device * table.width;
  Word slot = table.choices[row];
  for (u32 entry = row + 1; entry < row + table.width; ++entry) {
    slot = select(word < table.starts[entry], slot, table.choices[entry]);
  }
  return slot;
}
