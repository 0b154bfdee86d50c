// Which slot an active device picks, given a uniform word.

/// The word for a device that was not woken by one: in a replay, or when events are about.
GFRA_LANES Word slot_word(const Stream& stream, Frames frames, Word device) {
  return chance(draw(stream, frames, Purpose::slot, device).words[0]);
}

GFRA_LANES Word uniform_slot(const SlotTableView& table, Real scale, Word word) {
  return min(truncate(to_real(word) * scale), table.slots - 1);
}

/// For lanes that all hold one device, a scan of its row. `pick_slot` makes the same choice for any devices.
GFRA_LANES Word pick_slot_of(const SlotTableView& table, u32 device, Word word) {
  if (table.width == 0) return uniform_slot(table, table.scales[device], word);
  const Offset row = Offset{device} * table.width;
  Word slot = table.choices[row];
  GFRA_NO_UNROLL
  for (Offset entry = row + 1; entry < row + table.width; ++entry) {
    slot = select(word < table.starts[entry], slot, table.choices[entry]);
  }
  return slot;
}
