// The rest of the model, for a packet in each lane. It needs lanes that can gather.

// clang-format off
#include "kernels/model/traffic/segment_walk.inl"
#include "kernels/model/channel/receive.inl"
#include "kernels/model/smoothed/slot_gain.inl"
// clang-format on
