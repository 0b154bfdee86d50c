// Real, Word and Mask as several vectors side by side. One vector alone leaves much of a core idle: the
// model's polynomials are long chains in which each step waits for the last, and its loops are so short that
// their counters and addresses cost more than their arithmetic. A bundle interleaves the chains and shares
// the loops.
//
// The including namespace sets kParts, and `single`, which names the namespace of the one-vector types.

inline constexpr u32 kLanes = kParts * single::kLanes;

#define GFRA_EACH(Type, expression)                                     \
  Type result;                                                          \
  GFRA_UNROLL                                                           \
  for (std::size_t i = 0; i < kParts; ++i) result.part[i] = expression; \
  return result

// NOLINTBEGIN(google-explicit-constructor)
struct Real {
  single::Real part[kParts];
  Real() = default;
  GFRA_LANES Real(float x) {
    GFRA_UNROLL
    for (auto& each : part) each = x;
  }
};

struct Word {
  single::Word part[kParts];
  Word() = default;
  template <std::same_as<u32> Exactly>
  GFRA_LANES Word(Exactly x) {
    GFRA_UNROLL
    for (auto& each : part) each = x;
  }
};
// NOLINTEND(google-explicit-constructor)

struct Mask {
  single::Mask part[kParts];
  Mask() = default;
};

GFRA_LANES Real operator+(Real a, Real b) { GFRA_EACH(Real, a.part[i] + b.part[i]); }
GFRA_LANES Real operator-(Real a, Real b) { GFRA_EACH(Real, a.part[i] - b.part[i]); }
GFRA_LANES Real operator*(Real a, Real b) { GFRA_EACH(Real, a.part[i] * b.part[i]); }
GFRA_LANES Real operator/(Real a, Real b) { GFRA_EACH(Real, a.part[i] / b.part[i]); }
GFRA_LANES Mask operator<(Real a, Real b) { GFRA_EACH(Mask, a.part[i] < b.part[i]); }
GFRA_LANES Word operator+(Word a, Word b) { GFRA_EACH(Word, a.part[i] + b.part[i]); }
GFRA_LANES Word operator-(Word a, Word b) { GFRA_EACH(Word, a.part[i] - b.part[i]); }
GFRA_LANES Word operator*(Word a, Word b) { GFRA_EACH(Word, a.part[i] * b.part[i]); }
GFRA_LANES Word operator&(Word a, Word b) { GFRA_EACH(Word, a.part[i] & b.part[i]); }
GFRA_LANES Word operator|(Word a, Word b) { GFRA_EACH(Word, a.part[i] | b.part[i]); }
GFRA_LANES Word operator^(Word a, Word b) { GFRA_EACH(Word, a.part[i] ^ b.part[i]); }
GFRA_LANES Word operator<<(Word a, u32 bits) { GFRA_EACH(Word, a.part[i] << bits); }
GFRA_LANES Word operator<<(Word a, Word bits) { GFRA_EACH(Word, a.part[i] << bits.part[i]); }
GFRA_LANES Word operator>>(Word a, u32 bits) { GFRA_EACH(Word, a.part[i] >> bits); }
GFRA_LANES Mask operator==(Word a, Word b) { GFRA_EACH(Mask, a.part[i] == b.part[i]); }
GFRA_LANES Mask operator<(Word a, Word b) { GFRA_EACH(Mask, a.part[i] < b.part[i]); }
GFRA_LANES Mask operator&&(Mask a, Mask b) { GFRA_EACH(Mask, a.part[i] && b.part[i]); }
GFRA_LANES Mask operator||(Mask a, Mask b) { GFRA_EACH(Mask, a.part[i] || b.part[i]); }
GFRA_LANES Mask operator!(Mask a) { GFRA_EACH(Mask, !a.part[i]); }

GFRA_LANES Word lane_index() { GFRA_EACH(Word, single::lane_index() + static_cast<u32>(i * single::kLanes)); }
GFRA_LANES Mask all_lanes() { GFRA_EACH(Mask, single::all_lanes()); }
GFRA_LANES bool any(Mask mask) {
  GFRA_UNROLL
  for (std::size_t i = 1; i < kParts; ++i) mask.part[0] = mask.part[0] || mask.part[i];
  return any(mask.part[0]);
}
/// Of the first 32 lanes.
GFRA_LANES u32 lane_bits(Mask mask) {
  u32 bits = 0;
  GFRA_UNROLL
  for (u32 i = 0; i < std::min(kParts, 32 / single::kLanes); ++i)
    bits |= lane_bits(mask.part[i]) << (i * single::kLanes);
  return bits;
}
GFRA_LANES Word select(Mask mask, Word yes, Word no) {
  GFRA_EACH(Word, select(mask.part[i], yes.part[i], no.part[i]));
}
GFRA_LANES Real select(Mask mask, Real yes, Real no) {
  GFRA_EACH(Real, select(mask.part[i], yes.part[i], no.part[i]));
}
GFRA_LANES Word add_if(Mask mask, Word sum, Word more) {
  GFRA_EACH(Word, add_if(mask.part[i], sum.part[i], more.part[i]));
}
GFRA_LANES Word max_if(Mask mask, Word most, Word other) {
  GFRA_EACH(Word, max_if(mask.part[i], most.part[i], other.part[i]));
}
GFRA_LANES Word min(Word a, Word b) { GFRA_EACH(Word, min(a.part[i], b.part[i])); }
GFRA_LANES Real min(Real a, Real b) { GFRA_EACH(Real, min(a.part[i], b.part[i])); }
GFRA_LANES Real max(Real a, Real b) { GFRA_EACH(Real, max(a.part[i], b.part[i])); }
GFRA_LANES Real fma(Real a, Real b, Real c) { GFRA_EACH(Real, fma(a.part[i], b.part[i], c.part[i])); }
GFRA_LANES Real sqrt(Real x) { GFRA_EACH(Real, sqrt(x.part[i])); }

GFRA_LANES Word bits_of(Real x) { GFRA_EACH(Word, bits_of(x.part[i])); }
GFRA_LANES Real from_bits(Word x) { GFRA_EACH(Real, from_bits(x.part[i])); }
GFRA_LANES Real to_real(Word x) { GFRA_EACH(Real, to_real(x.part[i])); }
GFRA_LANES Word truncate(Real x) { GFRA_EACH(Word, truncate(x.part[i])); }
GFRA_LANES Word nearest(Real x) { GFRA_EACH(Word, nearest(x.part[i])); }

GFRA_LANES Word load(const u32* from) { GFRA_EACH(Word, single::load(from + i * single::kLanes)); }
GFRA_LANES Real load(const float* from) { GFRA_EACH(Real, single::load(from + i * single::kLanes)); }
GFRA_LANES void store(u32* to, Word x) {
  GFRA_UNROLL
  for (std::size_t i = 0; i < kParts; ++i) store(to + i * single::kLanes, x.part[i]);
}

GFRA_LANES void store(float* to, Real x) {
  GFRA_UNROLL
  for (std::size_t i = 0; i < kParts; ++i) store(to + i * single::kLanes, x.part[i]);
}
GFRA_LANES void load_halves(const u64* from, Word& low, Word& high) {
  GFRA_UNROLL
  for (std::size_t i = 0; i < kParts; ++i) load_halves(from + i * single::kLanes, low.part[i], high.part[i]);
}
GFRA_LANES void store_triples(u32* to, Word a, Word b, Word c) {
  GFRA_UNROLL
  for (std::size_t i = 0; i < kParts; ++i)
    store_triples(to + 3 * i * single::kLanes, a.part[i], b.part[i], c.part[i]);
}
GFRA_LANES Word gather(const u32* table, Word index) { GFRA_EACH(Word, gather(table, index.part[i])); }
GFRA_LANES Real gather(const float* table, Word index) { GFRA_EACH(Real, gather(table, index.part[i])); }

template <u32 kWords>
GFRA_LANES void read_rows(const u32* table, const u32* start, Word (&words)[kWords]) {
  GFRA_UNROLL
  for (std::size_t i = 0; i < kParts; ++i) {
    single::Word part[kWords];
    single::read_rows(table, start + i * single::kLanes, part);
    GFRA_UNROLL
    for (std::size_t word = 0; word < kWords; ++word) words[word].part[i] = part[word];
  }
}

GFRA_LANES u32 store_kept(u32* to, Word x, Mask keep) {
  u32 kept = 0;
  GFRA_UNROLL
  for (std::size_t i = 0; i < kParts; ++i) kept += store_kept(to + kept, x.part[i], keep.part[i]);
  return kept;
}

GFRA_LANES Word swapped(Word x) { GFRA_EACH(Word, swapped(x.part[i])); }
GFRA_LANES Word swapped_high_product(Word x, u32 factor) {
  GFRA_EACH(Word, swapped_high_product(x.part[i], factor));
}
GFRA_LANES Word xor3(Word a, Word b, Word c) { GFRA_EACH(Word, xor3(a.part[i], b.part[i], c.part[i])); }

#undef GFRA_EACH
