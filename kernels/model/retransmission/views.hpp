// Retransmissions: their rules, and the state that lasts from one frame to the next.
//
// Frames that depend on each other cannot be simulated side by side, but whole runs of frames can. So a tile
// holds one frame of each of a group of runs, and a step takes the whole group on by a frame. The samplers
// and the receivers see an ordinary tile. A place, (device << tile_shift) + run, names a packet and its
// buffer.
#pragma once

#include "kernels/model/tally.hpp"

namespace gfra::core {

/// A group has at most 2 to this power of runs.
inline constexpr u32 kMaxGroupShift = 6;
inline constexpr u32 kMaxGroupRuns = 1U << kMaxGroupShift;

/// A run's frames are numbered from 1, up to this.
inline constexpr u32 kMaxRunFrames = 1U << 30;

struct RetransmissionRules {
  u32 attempts = kNone;
  u32 deadline = kNone;
  float mean_wait = 0;  ///< -1 / ln(1 - the retry probability).
  bool keeps = false;   ///< A packet that finds its buffer taken is lost, and not the one that is there.
};

/// How a run goes: frames are skipped, then warm it up, and then are counted.
struct RunSchedule {
  u32 last_frame = 0;
  u32 counted = 0;  ///< The frames at its end. The last group may count fewer.
  u32 filled = 0;   ///< The devices that start with a packet...
  u32 skipped = 0;  ///< ...and the frames in which those packets arrived.
};

/// Poisson senders are all new, so each frame takes the next so many devices of a ring.
struct SenderRing {
  u32 stride = 0;      ///< Zero for other traffic.
  u32 frame_mask = 0;  ///< The ring lasts for a power of two of frames.
};

struct RetransmissionView {
  RetransmissionRules rules;
  RunSchedule schedule;
  u32 delay_bins;  ///< The last takes all longer delays too.
  SenderRing ring;
  u32 senders;  ///< The devices that ever have a packet.
  const u32* sender_devices;
  const u32* energies;  ///< By device: what one send spends, in fixed point.
};

/// One device in one run. All zeros is an empty start.
struct PacketBuffer {
  u32 arrived;  ///< The frame in which its packet came. Zero, or a frame past the deadline, if it has none.
  u32 newest;   ///< The frame in which its last delivered packet came.
  u32 first_delivery;  ///< The frame of that.
};

/// The groups that are under way, and where they add their results.
struct RunState {
  u64 first_group;
  u64 frames;             ///< To be counted, over these groups and any after them.
  PacketBuffer* buffers;  ///< [group][place].
  /// [group][place]: how often the packet has been sent. It is apart from its buffer since it is all that a
  /// failure or a waiting packet needs, and so stays in the cache.
  u32* sends;
  RunCounts* ledgers;  ///< [group][run][block of a log].
  u64* newest_sums;    ///< [group][run]: of `newest`, over the devices.
  u64* delays;         ///< [frames waited][batch]: deliveries. The first row means nothing, and is cleared.
  // By device. Each is null if it is not wanted.
  DeviceCounts* per_device;
  u64* device_ages;
};

inline constexpr std::size_t kBytesOfPlace = sizeof(PacketBuffer) + sizeof(u32);

GFRA_PORTABLE u32 places_in_group(const TrafficView& traffic) {
  return traffic.devices << traffic.tile_shift;
}
GFRA_PORTABLE u32 ledgers_of_run(const TrafficView& traffic) {
  return traffic.replay.blocks != 0 ? traffic.replay.blocks : 1;
}

}  // namespace gfra::core
