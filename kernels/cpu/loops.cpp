// Compiles the model and the loops for every instruction set. The only file with Highway's macros.

#include "kernels/cpu/loops.hpp"

#include <algorithm>
#include <bit>
#include <concepts>
#include <stdexcept>
#include <utility>

#include "kernels/model/scalar.hpp"
#include "kernels/model/smoothed/exact_gradient.hpp"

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

#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
// clang-format off
#include "kernels/cpu/highway.inl"
#include "kernels/model/frame_model.inl"
#include "kernels/model/packet_model.inl"

namespace bundle {
namespace single = cpu::HWY_NAMESPACE;
#include "kernels/cpu/bundle.inl"
#include "kernels/model/frame_model.inl"
#include "kernels/cpu/loops/frame_to_lane.inl"
}  // namespace bundle
using bundle::tally_frames;

#include "kernels/cpu/loops/all.inl"
// clang-format on
#undef GFRA_LANES
#endif

}  // namespace gfra::core::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gfra::core::scalar {

using namespace cpu;  // NOLINT(google-build-using-namespace): the loops are written inside that namespace.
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
    if ((hwy::SupportedTargets() & HWY_AVX3) != 0) found.push_back(&N_AVX3::kLoops);
#endif
#if HWY_TARGETS & HWY_AVX2
    if ((hwy::SupportedTargets() & HWY_AVX2) != 0) found.push_back(&N_AVX2::kLoops);
#endif
    found.push_back(&scalar::kLoops);
    return found;
  }();
  return supported;
}

}  // namespace gfra::core::cpu
#endif
