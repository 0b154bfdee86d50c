// The model on one lane: what a CUDA thread runs, and the reference for every vector width.
//
// The .inl files of the model are written once over three types and a few functions: Real (floats), Word
// (32-bit integers) and Mask. This header gives them their one-lane meaning; kernels/cpu/highway.inl
// gives them their vector one. Two rules keep the bits equal everywhere: words that are compared or
// converted are below 2^31, and a multiply is fused with an add only where the source says `fma`.
#pragma once

#include <cmath>

#include "kernels/model/proposal/views.hpp"
#include "kernels/model/receiver/ranked_slot.hpp"
#include "kernels/model/retransmission/views.hpp"
#include "kernels/model/smoothed/smoothed_slot.hpp"
#include "kernels/model/training_views.hpp"
#include "kernels/model/views.hpp"

namespace gfra::core::scalar {

#define GFRA_LANES GFRA_PORTABLE
// For a large function with several callers. A GPU still inlines it.
#ifdef __CUDACC__
#define GFRA_APART GFRA_PORTABLE
#else
#define GFRA_APART inline __attribute__((noinline))
#endif

inline constexpr u32 kLanes = 1;
using Real = float;
using Word = u32;
using Mask = bool;

GFRA_LANES Word lane_index() { return 0; }
GFRA_LANES Mask all_lanes() { return true; }
GFRA_LANES bool any(Mask mask) { return mask; }
GFRA_LANES u32 lane_bits(Mask mask) { return mask ? 1 : 0; }
GFRA_LANES Word select(Mask mask, Word yes, Word no) { return mask ? yes : no; }
GFRA_LANES Real select(Mask mask, Real yes, Real no) { return mask ? yes : no; }
GFRA_LANES Word add_if(Mask mask, Word sum, Word more) { return mask ? sum + more : sum; }
GFRA_LANES Word max_if(Mask mask, Word most, Word other) { return mask && other > most ? other : most; }
GFRA_LANES Word min(Word a, Word b) { return a < b ? a : b; }
GFRA_LANES Real min(Real a, Real b) { return a < b ? a : b; }
GFRA_LANES Real max(Real a, Real b) { return a > b ? a : b; }
GFRA_LANES Real fma(Real a, Real b, Real c) { return fmaf(a, b, c); }
GFRA_LANES Real sqrt(Real x) { return sqrtf(x); }

GFRA_LANES Word bits_of(Real x) { return same_bits<Word>(x); }
GFRA_LANES Real from_bits(Word x) { return same_bits<Real>(x); }
GFRA_LANES Real to_real(Word x) { return static_cast<Real>(static_cast<int>(x)); }
GFRA_LANES Word truncate(Real x) { return static_cast<Word>(static_cast<int>(x)); }
GFRA_LANES Word nearest(Real x) { return truncate(rintf(x)); }

GFRA_LANES Word load(const u32* from) { return *from; }
GFRA_LANES Real load(const float* from) { return *from; }
GFRA_LANES void store(u32* to, Word x) { *to = x; }
GFRA_LANES void store(float* to, Real x) { *to = x; }
GFRA_LANES void load_halves(const u64* from, Word& low, Word& high) {
  low = static_cast<u32>(*from);
  high = static_cast<u32>(*from >> 32);
}
GFRA_LANES void store_triples(u32* to, Word a, Word b, Word c) {
  to[0] = a;
  to[1] = b;
  to[2] = c;
}
GFRA_LANES Word gather(const u32* table, Word index) { return table[index]; }
GFRA_LANES Real gather(const float* table, Word index) { return table[index]; }

template <u32 kWords>
GFRA_LANES void read_rows(const u32* table, const u32* start, Word (&words)[kWords]) {
  for (u32 i = 0; i < kWords; ++i) words[i] = table[*start + i];
}

/// A place in a table for each lane, to read a multiple of four neighbouring words from.
struct Rows {
  Word start;
  GFRA_LANES explicit Rows(Word starts) : start(starts) {}
  template <u32 kWords>
  GFRA_LANES void read(const u32* table, Word (&words)[kWords]) const {
    read_rows(table, &start, words);
  }
  /// The same, where every start is a multiple of four. A GPU then reads four words with one instruction.
  template <u32 kWords>
  GFRA_LANES void read_aligned(const u32* table, Word (&words)[kWords]) const {
    struct alignas(16) Four {
      u32 at[4];
    };
    GFRA_UNROLL
    for (u32 first = 0; first < kWords; first += 4) {
      const Four four = *reinterpret_cast<const Four*>(table + start + first);
      GFRA_UNROLL
      for (u32 i = 0; i < 4; ++i) words[first + i] = four.at[i];
    }
  }
};

/// Stores the lanes that `keep` names side by side, and returns how many. May write a whole vector.
GFRA_LANES u32 store_kept(u32* to, Word x, Mask keep) {
  *to = x;
  return keep ? 1 : 0;
}

/// The high half of a product. On a GPU that is one instruction, which saves taking a 64-bit product apart.
GFRA_LANES u32 high_product(u32 a, u32 b) {
#ifdef __CUDA_ARCH__
  return __umulhi(a, b);
#else
  return static_cast<u32>((u64{a} * b) >> 32);
#endif
}

// See philox.inl. One lane has none to swap with.
GFRA_LANES Word swapped(Word x) { return x; }
GFRA_LANES Word swapped_high_product(Word x, u32 factor) { return high_product(factor, x); }
GFRA_LANES Word xor3(Word a, Word b, Word c) { return a ^ b ^ c; }

#include "kernels/model/frame_model.inl"
#include "kernels/model/packet_model.inl"

#undef GFRA_LANES

}  // namespace gfra::core::scalar
