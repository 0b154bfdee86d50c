// The model for a frame in each lane, in the order that a frame meets it. It is included once for each
// kind of lane, inside the namespace that defines Real, Word and Mask: see kernels/model/scalar.hpp.

// clang-format off
#include "kernels/model/lanes.inl"
#include "kernels/model/records.inl"
#include "kernels/model/random/elementary.inl"
#include "kernels/model/random/philox.inl"
#include "kernels/model/random/draw.inl"
#include "kernels/model/traffic/slot_choice.inl"
#include "kernels/model/traffic/small_network.inl"
#include "kernels/model/channel/fading.inl"
#include "kernels/model/channel/link.inl"
#include "kernels/model/channel/signal.inl"
#include "kernels/model/channel/small_network.inl"
#include "kernels/model/receiver/frame_receiver.inl"
// clang-format on

/// The words of each device's record that `simulate_small` needs.
GFRA_LANES u32 small_record_words(const PlanView& plan) {
  return frame_needs_signals(plan) ? kSignal + plan.channel.signal_words() : u32{kDevice};
}

/// Simulates a small network's frames from `first` on. Afterwards each device `sends` or not, and is
/// `decoded` or not.
GFRA_LANES void simulate_small(const PlanView& plan, u64 first, PacketRecords packets) {
  sample_small(plan, first, SetSlots{plan.slot_table, packets});
  if (frame_needs_signals(plan)) receive_small(plan, frames_at(first, lane_index()), packets);
  decode_frame(plan, packets);
}
