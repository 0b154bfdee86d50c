// What lets one source file compile for the CPU and for the GPU.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#ifdef __CUDACC__
#define GFRA_PORTABLE __host__ __device__ __forceinline__
#else
#define GFRA_PORTABLE inline __attribute__((always_inline))
#endif

#ifdef __CUDA_ARCH__
#define GFRA_UNROLL _Pragma("unroll")
#elif defined(__CUDACC__)
#define GFRA_UNROLL
#else
#define GFRA_UNROLL _Pragma("GCC unroll 16")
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
