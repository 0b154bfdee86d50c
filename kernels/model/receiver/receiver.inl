// What the loops ask of a receiver. They sample packets, group them and draw their signals; the functions
// here hand each group to the scenario's rule, which leaves every packet `decoded` or not.
//
// These take a slot or a frame in each lane. receiver_wide.inl has those that spread one slot over lanes.

// clang-format off
#include "kernels/model/receiver/ranking.inl"
#include "kernels/model/receiver/ordered_mrc.inl"
// clang-format on

/// Decodes the `count` packets of a slot. Each has its kDevice and its signal.
GFRA_LANES void decode_slot(const PlanView& plan, PacketRecords packets, u32 count) {
  ordered_mrc::decode_slot(plan, packets, count);
}

/// Whether `decode_frame` reads signals. If not, a record need only reach to kScratch.
GFRA_LANES bool frame_needs_signals(const PlanView& plan) { return plan.receiver.pairs.by_rank == nullptr; }

/// Decodes a small network's frame, in which packet i is device i's and has its kSlot.
GFRA_LANES void decode_frame(const PlanView& plan, PacketRecords packets) {
  if (frame_needs_signals(plan)) return ordered_mrc::decode_frame(plan, packets, plan.traffic.devices);
  ordered_mrc::decode_frame_by_table(plan.receiver.pairs, packets, plan.traffic.devices,
                                     plan.slot_table.slots);
}
