// The model for a frame in each lane, in the order that a frame meets it. Included once for each
// kind of lane, inside the namespace that defines Real, Word and Mask: see kernels/model/scalar.hpp.

// clang-format off
#include "kernels/model/lanes/math.inl"
#include "kernels/model/lanes/random.inl"
#include "kernels/model/lanes/slots.inl"
#include "kernels/model/lanes/channel.inl"
#include "kernels/model/lanes/sic.inl"
#include "kernels/model/lanes/small_frame.inl"
// clang-format on
