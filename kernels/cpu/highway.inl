// Real, Word and Mask as Highway vectors: the counterpart of kernels/model/scalar.hpp.
// Included once for each instruction set, inside that set's namespace.

namespace hn = hwy::HWY_NAMESPACE;

#define GFRA_LANES HWY_INLINE

using RealTag = hn::CappedTag<float, kMaxLanes>;
using WordTag = hn::RebindToUnsigned<RealTag>;
using SignedTag = hn::RebindToSigned<RealTag>;
using WideTag = hn::Repartition<std::uint64_t, RealTag>;

inline constexpr u32 kLanes = hn::MaxLanes(RealTag());

// A scalar converts by broadcast, so that the model can say `x + 1.0F`.
// NOLINTBEGIN(google-explicit-constructor)
struct Real {
  hn::Vec<RealTag> v;
  Real() = default;
  GFRA_LANES Real(hn::Vec<RealTag> lanes) : v(lanes) {}
  GFRA_LANES Real(float x) : v(hn::Set(RealTag(), x)) {}
};

struct Word {
  hn::Vec<WordTag> v;
  Word() = default;
  GFRA_LANES Word(hn::Vec<WordTag> lanes) : v(lanes) {}
  template <std::same_as<u32> Exactly>
  GFRA_LANES Word(Exactly x) : v(hn::Set(WordTag(), x)) {}
};
// NOLINTEND(google-explicit-constructor)

struct Mask {
  hn::Mask<WordTag> m;
  Mask() = default;  // An implicit one would be compiled outside the target's instruction set.
  GFRA_LANES Mask(hn::Mask<WordTag> mask) : m(mask) {}  // NOLINT(google-explicit-constructor)
};

GFRA_LANES auto as_signed(Word x) { return hn::BitCast(SignedTag(), x.v); }
GFRA_LANES Word from_signed(hn::Vec<SignedTag> x) { return hn::BitCast(WordTag(), x); }

GFRA_LANES Real operator+(Real a, Real b) { return hn::Add(a.v, b.v); }
GFRA_LANES Real operator-(Real a, Real b) { return hn::Sub(a.v, b.v); }
GFRA_LANES Real operator*(Real a, Real b) { return hn::Mul(a.v, b.v); }
GFRA_LANES Real operator/(Real a, Real b) { return hn::Div(a.v, b.v); }
GFRA_LANES Mask operator<(Real a, Real b) { return {hn::RebindMask(WordTag(), hn::Lt(a.v, b.v))}; }

GFRA_LANES Word operator+(Word a, Word b) { return hn::Add(a.v, b.v); }
GFRA_LANES Word operator-(Word a, Word b) { return hn::Sub(a.v, b.v); }
GFRA_LANES Word operator*(Word a, Word b) { return hn::Mul(a.v, b.v); }
GFRA_LANES Word operator&(Word a, Word b) { return hn::And(a.v, b.v); }
GFRA_LANES Word operator|(Word a, Word b) { return hn::Or(a.v, b.v); }
GFRA_LANES Word operator^(Word a, Word b) { return hn::Xor(a.v, b.v); }
GFRA_LANES Word operator<<(Word a, u32 bits) { return hn::ShiftLeftSame(a.v, static_cast<int>(bits)); }
GFRA_LANES Word operator<<(Word a, Word bits) { return hn::Shl(a.v, bits.v); }
GFRA_LANES Word operator>>(Word a, u32 bits) { return hn::ShiftRightSame(a.v, static_cast<int>(bits)); }
GFRA_LANES Mask operator==(Word a, Word b) { return {hn::Eq(a.v, b.v)}; }
/// Signed, which AVX2 has and unsigned it has not; hence the rule that compared words are below 2^31.
GFRA_LANES Mask operator<(Word a, Word b) {
  return {hn::RebindMask(WordTag(), hn::Lt(as_signed(a), as_signed(b)))};
}

GFRA_LANES Mask operator&&(Mask a, Mask b) { return {hn::And(a.m, b.m)}; }
GFRA_LANES Mask operator||(Mask a, Mask b) { return {hn::Or(a.m, b.m)}; }
GFRA_LANES Mask operator!(Mask a) { return {hn::Not(a.m)}; }

GFRA_LANES Word lane_index() {
  static constexpr u32 kIndices[kMaxLanes] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return hn::LoadU(WordTag(), kIndices);
}
GFRA_LANES Mask all_lanes() { return Word(0U) == Word(0U); }
GFRA_LANES bool any(Mask mask) { return !hn::AllFalse(WordTag(), mask.m); }
/// Bit i is lane i's.
GFRA_LANES u32 lane_bits(Mask mask) {
  std::uint8_t bytes[8];
  hn::StoreMaskBits(WordTag(), mask.m, bytes);
  return kLanes <= 8 ? bytes[0] : bytes[0] + (u32{bytes[1]} << 8);
}
GFRA_LANES Real select(Mask mask, Real yes, Real no) {
  return hn::IfThenElse(hn::RebindMask(RealTag(), mask.m), yes.v, no.v);
}
GFRA_LANES Word select(Mask mask, Word yes, Word no) {
#if HWY_TARGET == HWY_AVX2
  // As floats, since for a blend of bytes GCC first widens the mask again.
  return hn::BitCast(WordTag(),
                     select(mask, Real(hn::BitCast(RealTag(), yes.v)), Real(hn::BitCast(RealTag(), no.v))).v);
#else
  return hn::IfThenElse(mask.m, yes.v, no.v);
#endif
}
GFRA_LANES Word add_if(Mask mask, Word sum, Word more) {
#if HWY_TARGET == HWY_AVX2
  return sum + hn::IfThenElseZero(mask.m, more.v);  // Its blend is slow.
#else
  return select(mask, sum + more, sum);
#endif
}
GFRA_LANES Word max_if(Mask mask, Word most, Word other) {
#if HWY_TARGET == HWY_AVX2
  return hn::Max(most.v, hn::IfThenElseZero(mask.m, other.v));
#else
  return select(mask, hn::Max(most.v, other.v), most);
#endif
}
GFRA_LANES Word min(Word a, Word b) { return hn::Min(a.v, b.v); }
GFRA_LANES Real min(Real a, Real b) { return hn::Min(a.v, b.v); }
GFRA_LANES Real max(Real a, Real b) { return hn::Max(a.v, b.v); }
GFRA_LANES Real fma(Real a, Real b, Real c) { return hn::MulAdd(a.v, b.v, c.v); }
GFRA_LANES Real sqrt(Real x) { return hn::Sqrt(x.v); }

GFRA_LANES Word bits_of(Real x) { return hn::BitCast(WordTag(), x.v); }
GFRA_LANES Real from_bits(Word x) { return hn::BitCast(RealTag(), x.v); }
GFRA_LANES Real to_real(Word x) { return hn::ConvertTo(RealTag(), as_signed(x)); }
GFRA_LANES Word truncate(Real x) { return from_signed(hn::ConvertTo(SignedTag(), x.v)); }
GFRA_LANES Word nearest(Real x) { return from_signed(hn::NearestInt(x.v)); }

GFRA_LANES Word load(const u32* from) { return hn::LoadU(WordTag(), from); }
GFRA_LANES Real load(const float* from) { return hn::LoadU(RealTag(), from); }
GFRA_LANES void store(u32* to, Word x) { hn::StoreU(x.v, WordTag(), to); }
GFRA_LANES void store(float* to, Real x) { hn::StoreU(x.v, RealTag(), to); }
GFRA_LANES void load_halves(const u64* from, Word& low, Word& high) {
  const Word first = load(reinterpret_cast<const u32*>(from));
  const Word second = load(reinterpret_cast<const u32*>(from) + kLanes);
  low = hn::ConcatEven(WordTag(), second.v, first.v);
  high = hn::ConcatOdd(WordTag(), second.v, first.v);
}
GFRA_LANES void store_triples(u32* to, Word a, Word b, Word c) {
  hn::StoreInterleaved3(a.v, b.v, c.v, WordTag(), to);
}
GFRA_LANES Word gather(const u32* table, Word index) {
  return hn::GatherIndex(WordTag(), table, as_signed(index));
}
GFRA_LANES Real gather(const float* table, Word index) {
  return hn::GatherIndex(RealTag(), table, as_signed(index));
}

/// Four words from each of `rows`, end to end.
template <class Tag>
GFRA_LANES hn::Vec<Tag> blocks(Tag tag, const u32* const* rows, u32 offset) {
  if constexpr (hn::MaxLanes(Tag()) == 4) {
    return hn::LoadU(tag, *rows + offset);
  } else {
    const hn::Half<Tag> half;
    return hn::Combine(tag, blocks(half, rows + hn::MaxLanes(half) / 4, offset), blocks(half, rows, offset));
  }
}

GFRA_LANES hn::Vec<WideTag> wide(Word x) { return hn::BitCast(WideTag(), x.v); }

/// Transposes each square of four vectors by four lanes.
GFRA_LANES void transpose(Word* words) {
  const Word ab_low = hn::InterleaveLower(WordTag(), words[0].v, words[1].v);
  const Word cd_low = hn::InterleaveLower(WordTag(), words[2].v, words[3].v);
  const Word ab_high = hn::InterleaveUpper(WordTag(), words[0].v, words[1].v);
  const Word cd_high = hn::InterleaveUpper(WordTag(), words[2].v, words[3].v);
  words[0] = hn::BitCast(WordTag(), hn::InterleaveLower(WideTag(), wide(ab_low), wide(cd_low)));
  words[1] = hn::BitCast(WordTag(), hn::InterleaveUpper(WideTag(), wide(ab_low), wide(cd_low)));
  words[2] = hn::BitCast(WordTag(), hn::InterleaveLower(WideTag(), wide(ab_high), wide(cd_high)));
  words[3] = hn::BitCast(WordTag(), hn::InterleaveUpper(WideTag(), wide(ab_high), wide(cd_high)));
}

/// Neighbouring words from each lane's `start`. Plain loads and a transpose are several times
/// faster than gathers, and more so on processors whose microcode has slowed gathers down.
/// Without `volatile`, the compiler loads all the starts at once, and spills them.
template <u32 kWords>
GFRA_LANES void read_rows(const u32* table, const volatile u32* start, Word (&words)[kWords]) {
  GFRA_UNROLL
  for (u32 lane = 0; lane < 4; ++lane) {
    const u32* rows[kLanes / 4];
    GFRA_UNROLL
    for (u32 block = 0; block < kLanes / 4; ++block) rows[block] = table + start[4 * block + lane];
    GFRA_UNROLL
    for (u32 four = 0; four < kWords; four += 4) words[four + lane] = blocks(WordTag(), rows, four);
  }
  GFRA_UNROLL
  for (u32 four = 0; four < kWords; four += 4) transpose(words + four);
}

GFRA_LANES u32 store_kept(u32* to, Word x, Mask keep) {
#if HWY_TARGET == HWY_AVX2
  // Highway 1.0.3 copies its table of shuffles to the stack at every call.
  const auto bits = static_cast<u32>(_mm256_movemask_ps(hn::RebindMask(RealTag(), keep.m).raw));
  const Word lanes = hn::Shr(hn::Set(WordTag(), kKeptLanes[bits]), (lane_index() << 2U).v);
  store(to, hn::Vec<WordTag>{_mm256_permutevar8x32_epi32(x.v.raw, lanes.v.raw)});
  return static_cast<u32>(std::popcount(bits));
#else
  store(to, hn::Compress(x.v, keep.m));
  return static_cast<u32>(hn::CountTrue(WordTag(), keep.m));
#endif
}

// For Philox: see philox.inl. Vectors multiply only their even lanes to 64 bits. On x86 one shuffle collects
// the high halves of two such products, but it swaps the middle two lanes of every four.

GFRA_LANES Word swapped(Word x) {
#if HWY_TARGET == HWY_AVX2
  return hn::Vec<WordTag>{_mm256_shuffle_epi32(x.v.raw, _MM_SHUFFLE(3, 1, 2, 0))};
#elif HWY_TARGET == HWY_AVX3
  return hn::Vec<WordTag>{_mm512_shuffle_epi32(x.v.raw, _MM_PERM_DBCA)};
#else
  return x;
#endif
}

GFRA_LANES Word swapped_high_product(Word x, u32 factor) {
  const auto even = hn::MulEven(x.v, hn::Set(WordTag(), factor));
  const auto odd =
      hn::MulEven(hn::BitCast(WordTag(), hn::ShiftRight<32>(wide(x))), hn::Set(WordTag(), factor));
  [[maybe_unused]] const auto real = [](auto products) __attribute__((always_inline)) {
    return hn::BitCast(RealTag(), products).raw;
  };
#if HWY_TARGET == HWY_AVX2
  return bits_of(hn::Vec<RealTag>{_mm256_shuffle_ps(real(even), real(odd), _MM_SHUFFLE(3, 1, 3, 1))});
#elif HWY_TARGET == HWY_AVX3
  return bits_of(hn::Vec<RealTag>{_mm512_shuffle_ps(real(even), real(odd), _MM_SHUFFLE(3, 1, 3, 1))});
#else
  return hn::OddEven(hn::BitCast(WordTag(), odd), hn::BitCast(WordTag(), hn::ShiftRight<32>(even)));
#endif
}

GFRA_LANES Word xor3(Word a, Word b, Word c) { return hn::Xor3(a.v, b.v, c.v); }
