// What the loops ask of a receiver when one slot is spread over lanes or threads. See receiver.inl.

// clang-format off
#include "kernels/model/receiver/ordered_mrc_crowd.inl"
#include "kernels/model/receiver/ordered_mrc_gain.inl"
// clang-format on

/// Decodes one crowded slot, whose `count` packets fill the lanes of one record after another.
GFRA_LANES void decode_crowd(const PlanView& plan, PacketRecords vectors, u32 count) {
  ordered_mrc::decode_crowd(plan, vectors, count);
}

/// The packets that `probe` adds to a slot, or takes from it, at a different `snr` in each lane.
/// The probe may be in the slot already. The result is a signed integer.
GFRA_LANES Word decoded_gain(const Packets& packets, const ReceiverView& receiver, u32 strongest, u32 probe,
                             Real snr) {
  return ordered_mrc::decoded_gain(packets, receiver.inverse_threshold, strongest, probe, snr);
}
