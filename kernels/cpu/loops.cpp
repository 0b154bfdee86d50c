// Compiles the model and the loops for every instruction set. The only file with Highway's macros.

#include "kernels/cpu/loops.hpp"

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstring>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "kernels/model/proposal/sampler.hpp"
#include "kernels/model/proposal/tilts.hpp"
#include "kernels/model/scalar.hpp"
#include "kernels/model/smoothed/exact_gradient.hpp"
#include "kernels/model/traffic/poisson.hpp"

// Sets without a fused multiply-add would round differently, and sizeless vectors cannot be members.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/loops.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/cpu/kept_lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace gfra::core::cpu::HWY_NAMESPACE {

#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3 || (HWY_TARGET == HWY_NEON && HWY_ARCH_ARM_A64)
// clang-format off
namespace single {
#include "kernels/cpu/highway.inl"
}  // namespace single

/// A frame to a lane.
namespace by_frame {
inline constexpr u32 kParts = HWY_TARGET == HWY_AVX2 ? 2 : 4;  // AVX2 has half as many registers.
#include "kernels/cpu/bundle.inl"
#include "kernels/cpu/rows.inl"
#include "kernels/model/frame_model.inl"
#include "kernels/cpu/loops/frame_to_lane.inl"
}  // namespace by_frame

/// A packet or a slot to a lane, sixteen at a time whatever the width of a vector.
namespace by_packet {
inline constexpr u32 kParts = kMaxLanes / single::kLanes;
inline constexpr const char* kName = HWY_TARGET == HWY_AVX3 ? "AVX-512" : HWY_TARGET == HWY_AVX2 ? "AVX2" : "NEON";
using by_frame::tally_frames;
#include "kernels/cpu/bundle.inl"
#include "kernels/cpu/rows.inl"
#include "kernels/model/frame_model.inl"
#include "kernels/model/packet_model.inl"
#include "kernels/cpu/loops/all.inl"
}  // namespace by_packet
// clang-format on
#undef GFRA_LANES
#endif

}  // namespace gfra::core::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gfra::core::scalar {

using namespace cpu;  // NOLINT(google-build-using-namespace): the loops are written inside that namespace.
inline constexpr const char* kName = "scalar";
#define GFRA_LANES GFRA_PORTABLE
// clang-format off
#include "kernels/cpu/loops/frame_to_lane.inl"
#include "kernels/cpu/loops/all.inl"
// clang-format on
#undef GFRA_LANES

}  // namespace gfra::core::scalar

namespace gfra::core::cpu {

std::span<const Loops* const> supported_loops() {
  static const std::vector<const Loops*> supported = [] {
    std::vector<const Loops*> found;
#if HWY_TARGETS & HWY_AVX3
    if ((hwy::SupportedTargets() & HWY_AVX3) != 0) found.push_back(&N_AVX3::by_packet::kLoops);
#endif
#if HWY_TARGETS & HWY_AVX2
    if ((hwy::SupportedTargets() & HWY_AVX2) != 0) found.push_back(&N_AVX2::by_packet::kLoops);
#endif
#if (HWY_TARGETS & HWY_NEON) && HWY_ARCH_ARM_A64
    found.push_back(&N_NEON::by_packet::kLoops);
#endif
    found.push_back(&scalar::kLoops);
    return found;
  }();
  return supported;
}

}  // namespace gfra::core::cpu
#endif
