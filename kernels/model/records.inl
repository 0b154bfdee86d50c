// How packets lie in memory while they are decoded.
//
// The same code runs on a CPU vector and on a GPU thread, and each wants the same field of neighbouring
// lanes side by side. So a record's fields lie a stride apart: the vector's width on the CPU, and on the
// GPU the number of threads that interleave their records.

template <class Storage>
struct RecordOf {
  Storage* base;
  Offset stride;

  [[nodiscard]] GFRA_LANES Word word(Offset field) const { return load(base + field * stride); }
  [[nodiscard]] GFRA_LANES Real real(Offset field) const { return from_bits(word(field)); }
  GFRA_LANES void set(Offset field, Word value) const { store(base + field * stride, value); }
  GFRA_LANES void set_real(Offset field, Real value) const { set(field, bits_of(value)); }
  /// The record that starts at one of this one's fields.
  [[nodiscard]] GFRA_LANES RecordOf from(Offset field) const { return {base + field * stride, stride}; }
};
using Record = RecordOf<u32>;
using ConstRecord = RecordOf<const u32>;

/// The words of a packet's record. The receiver writes kOutcome, and may use kScratch as it likes.
/// The packet's signal comes last: see SignalField.
enum PacketField : std::uint8_t { kSlot, kOutcome, kScratch, kDevice, kSignal };

/// The packets of one slot, or of one frame, in each lane.
struct PacketRecords {
  Record first;
  Offset words;  ///< In one record.

  GFRA_LANES Record operator[](Offset packet) const { return first.from(packet * words); }
  [[nodiscard]] GFRA_LANES Record signal(Offset packet) const { return (*this)[packet].from(kSignal); }
  /// Still in the slot: neither cancelled before nor decoded now.
  [[nodiscard]] GFRA_LANES Mask waiting(Offset packet) const {
    return (*this)[packet].word(kOutcome) == kLost;
  }
  [[nodiscard]] GFRA_LANES Mask decoded(Offset packet) const {
    return (*this)[packet].word(kOutcome) < kLost;
  }
};
