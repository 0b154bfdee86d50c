// The model for a frame in each lane, in the order that a frame meets it. Included once for each
// kind of lane, inside the namespace that defines Real, Word and Mask: see kernels/model/scalar.hpp.

// clang-format off
#include "kernels/model/random/elementary.inl"
#include "kernels/model/random/draw.inl"
#include "kernels/model/traffic/slot_choice.inl"
#include "kernels/model/channel/fading.inl"
#include "kernels/model/receiver/ordered_mrc.inl"
#include "kernels/model/traffic/small_network.inl"
// clang-format on
