// Everything that a kernel reads to learn from observed frames. Devices are in the user's order.
#pragma once

#include "kernels/model/views.hpp"

namespace gfra::core {

/// A batch of observed frames. Its packets are numbered from offsets[0].
struct FrameBatch {
  u32 frames;
  const u32* offsets;  ///< By frame, and one more.
  const u32* devices;  ///< By packet.
  u64 step;            ///< Addresses the batch's slots and channels.

  [[nodiscard]] GFRA_PORTABLE u32 senders(u32 frame) const { return offsets[frame + 1] - offsets[frame]; }
  [[nodiscard]] GFRA_PORTABLE const u32* devices_of(u32 frame) const {
    return devices + (offsets[frame] - offsets[0]);
  }
  /// A frame number of its own, for the random numbers of a Trial.
  [[nodiscard]] GFRA_PORTABLE u64 address_of(u32 frame) const { return (step << 32) + frame; }
};

/// The network, and the allocation as it stands.
struct TrainingView {
  Stream stream;
  ChannelView channel;  ///< At full power.
  ReceiverView receiver;
  SlotTableView slot_table;
  const float* power_shares;  ///< By device: P / P_max.
  const u32* weights;  ///< By device: what a score counts one of its packets as. Null if all count one.
};

/// The packets of a batch, an array to a field. Each slot's packets are linked strongest first.
struct Packets {
  u32* slot;
  float* gain;   ///< Signal-to-noise ratio at full power.
  float* snr;    ///< At the device's power.
  u32* weaker;   ///< The next packet in the slot.
  u32* signals;  ///< [SignalField][packet], with the channel scaled to unit length.
  u32 capacity;  ///< Packets in a row of `signals`.
  u32 antennas;
  bool coded = false;     ///< See ChannelView.
  u32* weight = nullptr;  ///< Null if all count one.

  [[nodiscard]] GFRA_PORTABLE u32 weight_of(u32 packet) const {
    return weight != nullptr ? weight[packet] : 1;
  }
  [[nodiscard]] GFRA_PORTABLE u32 inverse_threshold_bits(u32 packet) const {
    return signals[std::size_t{kInverseThreshold} * capacity + packet];
  }
  [[nodiscard]] GFRA_PORTABLE const u32* directions() const {
    return signals + std::size_t{kChannel} * capacity;
  }
};

/// The indicator of SINR > threshold becomes sigmoid(sharpness * (SINR - threshold)).
struct Smoothing {
  double threshold;
  double sharpness;
};

/// Gradients are summed as integers, in units of 1 / kGradientScale, so their order cannot matter.
/// A device's row holds d/dA_ik for each slot k, then d/d(ln P_i).
inline constexpr double kGradientScale = 1 << 24;

struct GradientJob {
  Smoothing smoothing;
  u32 exact_limit;                   ///< Frames of up to this many packets are differentiated exactly.
  const double* slot_probabilities;  ///< [device][slot]; read for light frames only.
};

/// Algorithm 1's state, and the settings of its update.
struct AdagradView {
  u32 devices;
  u32 slots;
  double* rows;     ///< [device][slot].
  double* powers;   ///< By device.
  double* squares;  ///< The sums of squared gradients: a row of slots + 1 for each device.
  const double* least_powers;
  double max_power;
  double step;
  double power_unit;  ///< What a step and the penalty measure power in.
  double l1;
  bool moves_powers;

  [[nodiscard]] GFRA_PORTABLE double* row(u32 device) const { return rows + std::size_t{device} * slots; }
  [[nodiscard]] GFRA_PORTABLE double* squares_of(u32 device) const {
    return squares + std::size_t{device} * (slots + 1);
  }
};

/// Each candidate slot of a move is tried at this many powers.
inline constexpr u32 kLevels = 16;

/// Devices that consider moving. Scores are [mover][candidate][level]: the packets that the mover
/// adds to the slot, summed over the frames in which it is active. Under any receiver but the paper's they
/// are all the packets decoded in the slot, and a level of zero, at which the mover is silent, gives what to
/// subtract.
struct MoveJob {
  u32 movers;
  u32 candidates;
  const u32* mover_of;         ///< By device: its mover, or kNone.
  const u32* candidate_slots;  ///< [mover][candidate]; kNone for the slot that the packet is in.
  /// [mover][candidate]: a device that would leave that slot, as the mover's partner in a swap; or kNone.
  const u32* leavers;
  const float* level_shares;  ///< [mover][level]: P / P_max.

  [[nodiscard]] GFRA_PORTABLE std::size_t scores() const {
    return std::size_t{movers} * candidates * kLevels;
  }
};

inline constexpr u32 kOptionShift = 4;
inline constexpr u32 kOptions = 1U << kOptionShift;

/// With repetition, a device's choice reaches beyond its own slots, so only decoding the whole frame can
/// score it. A trial decodes one frame of a batch kOptions times, on the same random numbers, with one of its
/// senders taking its pattern and power from a different row each time.
struct Trial {
  u32 frame;
  u32 device;
  u32 first_row;
};

}  // namespace gfra::core
