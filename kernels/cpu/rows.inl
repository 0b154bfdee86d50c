// A place in a table for each lane, to read a multiple of four neighbouring words from.

struct Rows {
  alignas(alignof(Word)) u32 start[kLanes];
  GFRA_LANES explicit Rows(Word starts) { store(start, starts); }
  template <u32 kWords>
  GFRA_LANES void read(const u32* table, Word (&words)[kWords]) {
    read_rows(table, start, words);
  }
  template <u32 kWords>
  GFRA_LANES void read_aligned(const u32* table, Word (&words)[kWords]) {
    read(table, words);
  }
};
