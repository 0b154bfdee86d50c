// A group of runs: where its state lies, which of its frames count, and how it starts and ends.
#pragma once

#include "kernels/model/scalar.hpp"

namespace gfra::core {

struct RunGroup {
  const TrafficView& traffic;
  const RetransmissionView& view;
  const RunState& state;
  u32 index;  ///< Among the groups that are under way.

  [[nodiscard]] GFRA_PORTABLE u32 runs() const { return 1U << traffic.tile_shift; }
  [[nodiscard]] GFRA_PORTABLE u64 number() const { return state.first_group + index; }
  [[nodiscard]] GFRA_PORTABLE PacketBuffer* buffers() const {
    return state.buffers + std::size_t{index} * places_in_group(traffic);
  }
  [[nodiscard]] GFRA_PORTABLE u32* sends() const {
    return state.sends + std::size_t{index} * places_in_group(traffic);
  }
  [[nodiscard]] GFRA_PORTABLE u64& newest_sum(u32 run) const {
    return state.newest_sums[index * runs() + run];
  }
  [[nodiscard]] GFRA_PORTABLE RunCounts& ledger(u32 run, u32 of_block) const {
    return state.ledgers[(index * runs() + run) * ledgers_of_run(traffic) + of_block];
  }

  /// What the random numbers of frame `now` are addressed by.
  [[nodiscard]] GFRA_PORTABLE u64 tile_first(u32 now) const {
    return (number() * view.schedule.last_frame + now - 1) << traffic.tile_shift;
  }

  /// A last group with fewer frames to count deals them to its runs in turn, and warms up for longer.
  [[nodiscard]] GFRA_PORTABLE u64 frames() const {
    const u64 whole = u64{view.schedule.counted} << traffic.tile_shift;
    const u64 left = state.frames - index * whole;
    return left < whole ? left : whole;
  }
  [[nodiscard]] GFRA_PORTABLE u32 counted_frames(u32 run) const {
    return static_cast<u32>((frames() + runs() - 1 - run) >> traffic.tile_shift);
  }
  /// Frame `now` counts in the first so many runs.
  [[nodiscard]] GFRA_PORTABLE u32 runs_counting(u32 now) const {
    const u64 later = u64{view.schedule.last_frame - now} << traffic.tile_shift;
    if (frames() <= later) return 0;
    return frames() - later < runs() ? static_cast<u32>(frames() - later) : runs();
  }

  /// Runs start a golden section of a recording apart, so that any number of them cover it evenly.
  [[nodiscard]] GFRA_PORTABLE u32 replay_row(u32 run, u32 now) const {
    const u32 phase = (static_cast<u32>(number()) * runs() + run) * 0x9E3779B9U;
    return (scalar::high_product(phase, traffic.replay.frames) + now) % traffic.replay.frames;
  }
  [[nodiscard]] GFRA_PORTABLE u32 block(u32 run, u32 now) const {
    const ReplayView& replay = traffic.replay;
    return replay.blocks == 0 ? 0 : replay_row(run, now) * replay.blocks / replay.frames;
  }
  /// Runs are dealt to the batches in turn. A log's frames go by their block instead, as in `batch_of`.
  [[nodiscard]] GFRA_PORTABLE u32 batch(u32 run, u32 now) const {
    return traffic.replay.blocks != 0 ? block(run, now)
                                      : (static_cast<u32>(number()) * runs() + run) % kBatches;
  }

  /// Puts in one of the packets that a full start has, and returns its place. They are of all ages, since
  /// packets that all gave up in one frame would leave the network empty.
  [[nodiscard]] GFRA_PORTABLE u32 fill(u32 packet) const {
    const u32 turn = scalar::member_at(packet, traffic.tile_shift);
    const u32 device = view.sender_devices[u64{turn} * view.senders / view.schedule.filled];
    const u32 place = (device << traffic.tile_shift) + scalar::frame_at(packet, traffic.tile_shift);
    sends()[place] = view.rules.attempts == kNone ? 1 : 1 + turn % (view.rules.attempts - 1);
    buffers()[place] = {1 + turn % view.schedule.skipped, 0, 0};
    return place;
  }

  /// Once the runs have ended. A device that rarely delivers may not have done so by the time that counting
  /// began, and its age has then been taken from the start of the run, which is too low. The age at the run's
  /// end is a fair draw of what it was before the start, so that is added: the run is closed into a circle.
  template <class Sums>
  GFRA_PORTABLE void close_device(u32 sender) const {
    const u32 device = view.sender_devices[sender];
    const u32 last = view.schedule.last_frame;
    u32 silent_runs = 0;
    u64 age = 0;
    GFRA_NO_UNROLL
    for (u32 run = 0; run < runs(); ++run) {
      const PacketBuffer buffer = buffers()[(device << traffic.tile_shift) + run];
      RunCounts& counts = ledger(run, sender % ledgers_of_run(traffic));
      const u32 counted = counted_frames(run);
      const u32 first = buffer.newest == 0 ? last + 1 : buffer.first_delivery;
      const u64 before =
          first > last - counted ? u64{first - 1 - (last - counted)} * (last - buffer.newest) : 0;
      if (before != 0 && Sums::add_to(counts.age.low, before) + before < before)
        Sums::add_to(counts.age.high, 1);
      age += before + u64{counted} * (2 * u64{last} - counted + 3) / 2;
      silent_runs += buffer.newest == 0 ? 1 : 0;
      const u32 waited = last - buffer.arrived;
      if (buffer.arrived != 0 && waited + 1 < view.rules.deadline && waited >= last - view.schedule.counted)
        Sums::add_to(counts.overdue, scalar::min(waited, counted));
    }
    if (state.device_ages != nullptr) Sums::add_to(state.device_ages[device], age);
    if (silent_runs == 0) return;
    RunCounts& counts = ledger(0, 0);
    if (silent_runs == runs()) Sums::add_to(counts.silent_devices, 1);
    Sums::add_to(counts.unseen_runs, silent_runs * runs() / (runs() - scalar::min(silent_runs, runs() - 1)));
  }
};

}  // namespace gfra::core
