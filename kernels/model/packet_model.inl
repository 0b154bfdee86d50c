// The rest of the model, for a packet in each lane. Its lanes belong to different devices, so it needs
// lanes that can gather.

// clang-format off
#include "kernels/model/traffic/segment_walk.inl"
#include "kernels/model/traffic/slot_search.inl"
#include "kernels/model/retransmission/retry.inl"
#include "kernels/model/channel/receive.inl"
#include "kernels/model/proposal/steered_copy.inl"
#include "kernels/model/traffic/copies.inl"
#include "kernels/model/training_packet.inl"
#include "kernels/model/receiver/receiver.inl"
#include "kernels/model/smoothed/slot_gain.inl"
// clang-format on
