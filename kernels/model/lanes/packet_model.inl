// The rest of the model, for a packet in each lane. It needs lanes that can gather.

// clang-format off
#include "kernels/model/lanes/activity.inl"
#include "kernels/model/lanes/packet.inl"
#include "kernels/model/lanes/probes.inl"
// clang-format on
