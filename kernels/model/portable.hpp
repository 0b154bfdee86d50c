// What lets one source file compile for the CPU and for the GPU.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "kernels/model/contract.hpp"

#ifdef __CUDACC__
#define GFRA_PORTABLE __host__ __device__ __forceinline__
#else
#define GFRA_PORTABLE inline __attribute__((always_inline))
#endif

#ifdef __CUDA_ARCH__
#define GFRA_UNROLL _Pragma("unroll")
#define GFRA_NO_UNROLL \
  _Pragma("unroll 1")  // For a short loop, where nvcc's unrolling costs more than it saves.
#elif defined(__CUDACC__)
#define GFRA_UNROLL
#define GFRA_NO_UNROLL
#else
#define GFRA_UNROLL _Pragma("GCC unroll 16")
#define GFRA_UNROLL_BY_FOUR _Pragma("GCC unroll 4")  // For the CPU's loops of any length.
#define GFRA_NO_UNROLL
#endif

namespace gfra::core {

using u32 = std::uint32_t;
using u64 = unsigned long long;  // The type that CUDA's 64-bit atomics take.
using i64 = long long;

/// For short distances in memory: whichever width the processor does its address arithmetic best in.
#ifdef __CUDACC__
using Offset = u32;
#else
using Offset = std::size_t;
#endif

/// "No packet", "no slot", "no device". Like every index, it is below 2^31.
inline constexpr u32 kNone = 0x7fffffff;

/// std::bit_cast, for device code too.
template <class To, class From>
GFRA_PORTABLE To same_bits(From from) {
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

GFRA_PORTABLE double clamp_to(double value, double least, double most) {
  return value < least ? least : most < value ? most : value;
}

// <bit>, for device code too. The highest bit of zero is ~0.
#ifdef __CUDA_ARCH__
GFRA_PORTABLE u32 count_bits(u32 bits) { return __popc(bits); }
GFRA_PORTABLE u32 highest_bit(u32 bits) {
  u32 place = 0;
  asm("bfind.u32 %0, %1;" : "=r"(place) : "r"(bits));
  return place;
}
#else
GFRA_PORTABLE u32 count_bits(u32 bits) { return static_cast<u32>(__builtin_popcount(bits)); }
GFRA_PORTABLE u32 highest_bit(u32 bits) {
  return bits == 0 ? ~0U : 31 - static_cast<u32>(__builtin_clz(bits));
}
#endif
GFRA_PORTABLE u32 lowest_bit(u32 bits) { return highest_bit(bits & (0 - bits)); }
/// The highest set bit and all below it; zero for zero.
GFRA_PORTABLE u32 bits_up_to_highest(u32 bits) { return bits == 0 ? 0 : (2U << highest_bit(bits)) - 1; }

/// An array whose neighbours lie `stride` apart, so that GPU threads can interleave theirs.
template <class T>
struct Strided {
  T* base;
  std::size_t stride;

  GFRA_PORTABLE T& operator[](std::size_t index) const { return base[index * stride]; }
  [[nodiscard]] GFRA_PORTABLE Strided from(std::size_t index) const {
    return {base + index * stride, stride};
  }
};

}  // namespace gfra::core
