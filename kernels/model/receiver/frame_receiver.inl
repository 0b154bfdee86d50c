// What the loops ask of a receiver for a small network, with a whole frame in each lane. Only the paper's
// rule is decoded that way. The rest is in receiver.inl.

// clang-format off
#include "kernels/model/receiver/ranking.inl"
#include "kernels/model/receiver/ordered_mrc.inl"
// clang-format on

/// The paper's receiver, and one copy of each packet.
GFRA_LANES bool is_papers_model(const PlanView& plan) {
  return plan.receiver.papers_rule && !plan.repetition.repeats();
}

/// Whether `decode_frame` reads signals. If not, a record need only reach to kScratch.
GFRA_LANES bool frame_needs_signals(const PlanView& plan) { return plan.receiver.pairs.by_rank == nullptr; }

/// Decodes a small network's frame, in which packet i is device i's and has its kSlot.
GFRA_LANES void decode_frame(const PlanView& plan, PacketRecords packets) {
  if (frame_needs_signals(plan)) return ordered_mrc::decode_frame(plan, packets, plan.traffic.devices);
  ordered_mrc::decode_frame_by_table(plan.receiver.pairs, packets, plan.traffic.devices,
                                     plan.slot_table.slots);
}
