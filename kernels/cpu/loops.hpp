// The CPU's inner loops, compiled once for each instruction set, and the memory that they work in.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "kernels/cpu/buffer.hpp"
#include "kernels/cpu/gradient_rows.hpp"
#include "kernels/model/proposal/views.hpp"
#include "kernels/model/receiver/ranked_slot.hpp"
#include "kernels/model/retransmission/run_step.hpp"
#include "kernels/model/smoothed/smoothed_slot.hpp"
#include "kernels/model/tally.hpp"

namespace gfra::core::cpu {

/// The packets of a tile. A packet's cell is (slot << tile_shift) + its frame within the tile, or just
/// that frame until it has a slot.
struct TilePackets {
  u32 count = 0;
  Buffer<u32> device;
  Buffer<u32> cell;
  Buffer<u32> word;
};

/// The copies of a tile's packets. Those of one packet lie together.
struct TileCopies {
  u32 packets = 0;
  u32 count = 0;
  Buffer<u32> first;    ///< By packet, and one more: its first copy.
  Buffer<u32> device;   ///< By packet.
  Buffer<u32> frame;    ///< By packet.
  Buffer<u32> missing;  ///< By packet: zero once it is recovered.
  Buffer<u32> cell;     ///< By copy.
};

/// A cell's copies lie side by side in a list, and the first `waiting` of them are not yet cancelled. It is
/// four words, which vectors read at once.
struct alignas(16) CellOfCopies {
  u32 start;
  u32 size;
  u32 waiting;
};

struct PlacedCopy {
  u32 sender;  ///< See `receive_copy`.
  u32 packet;
  u32 place;  ///< In that list.
  u32 cell;
};

struct RoundScratch {
  Buffer<CellOfCopies> cells;  ///< All zero between tiles.
  Buffer<PlacedCopy> placed;
  Buffer<u64> queues;
};

/// See peeling.inl.
template <class Pair>
struct PeelingScratch {
  Buffer<Pair> sums;  ///< All zero between tiles.
  Buffer<Pair> copies;
  Buffer<Pair> to_cancel;
  Buffer<Pair> sums_after;
};

/// One thread's memory for simulating. It grows to fit the fullest tile, and is then reused.
struct SimulationScratch {
  TilePackets packets;
  TilePackets fired;  ///< Events, in place of devices.
  TilePackets to_thin;
  Buffer<u32> woken;  ///< A bit for each device and frame of a tile; all clear between tiles.
  Buffer<u64> heads;  ///< By cell: (its size << 32) + its last link. All zero between tiles.
  Buffer<u32> links;
  Buffer<u32> link_draws;
  Buffer<u32> losses;
  Buffer<u32> pending;
  Buffer<u32> group;
  Buffer<u32> records;
  Buffer<u32> crowd;
  Buffer<u32> workspace;  ///< The receiver's.
  TileCopies copies;
  PeelingScratch<u32> narrow_peeling;
  PeelingScratch<u64> wide_peeling;
  RoundScratch rounds;
};

/// Packets, each as (device << tile_shift) + its frame within the tile.
struct PlaceList {
  u32 count = 0;
  Buffer<u32> places;

  [[nodiscard]] std::span<const u32> all() { return {places.data(), count}; }
};

/// What became of a tile's packets.
struct TileOutcomes {
  PlaceList decoded;
  PlaceList lost;

  void begin(u32 packets) {
    for (PlaceList* list : {&decoded, &lost}) {
      list->count = 0;
      list->places.reserve(packets);
    }
  }
  void add(u32 place, bool through) {
    decoded.places.data()[decoded.count] = lost.places.data()[lost.count] = place;
    decoded.count += through ? 1 : 0;
    lost.count += through ? 0 : 1;
  }
};

/// See RunStep. Each thread has its own of all that it adds to.
struct StepSums {
  static constexpr bool kAddsFreely = true;
  static constexpr u32 kLeastSums = 16;

  u64 sums[kStepFields][kMaxGroupRuns] = {};

  void add(u32 run, StepField field, u32 amount) { sums[field][run] += amount; }
  u64 take(u32 run, StepField field) { return std::exchange(sums[field][run], 0); }
  static u64 add_to(u64& sum, u64 amount) { return std::exchange(sum, sum + amount); }
};

/// One thread's memory for a group of runs, apart from its buffers.
struct RunScratch {
  StepSums sums;
  SimulationScratch tile;
  PlaceList waiting;
  Buffer<u32> retry_frames;  ///< By waiting packet, as is the next.
  Buffer<u32> retry_words;
  Buffer<u32> admitted;
  Buffer<u32> sends;  ///< By packet that waits, and later in a step by packet that has failed.
  Buffer<u32> dropped;
  TileOutcomes outcomes;
};

/// A mover's packet in one of its candidate slots: see move_scores.inl.
struct SlotProbe {
  ProbedSlot slot;
  u32 packet;
  u32 mover;
  u32 entry;  ///< Among the job's candidates.
  u32 kind;
};

/// One thread's memory for learning.
struct TrainingScratch {
  Buffer<u32> device;
  Buffer<u32> slot;
  Buffer<float> gain;
  Buffer<float> snr;
  Buffer<u32> weaker;
  Buffer<u32> weight;
  Buffer<u32> signals;
  Buffer<u32> strongest;  ///< By slot.
  Buffer<SoftPacket> soft;
  Buffer<u32> terms;
  Buffer<double> subsets;
  Buffer<SlotProbe> probes;
  Buffer<u32> slot_sizes;    ///< All zero between frames.
  Buffer<u32> wanted_slots;  ///< By slot: the stamp of the last frame that probed it.
  u32 last_stamp = 0;
  Buffer<u32> met;
  Buffer<u32> unranked;
  Buffer<u32> depths;
  Buffer<u32> order;
  Buffer<u32> records;
  Buffer<u32> workspace;  ///< The receiver's.
};

/// A bit for each option of a Trial.
using Options = u32;

/// A copy in a frame that is on trial: see trials.inl.
struct TrialCopy {
  u32 packet;
  u32 slot;
  u32 earlier;  ///< In the same slot, plus one.
  Options sent;
  Options waiting;
};

struct TrialSlot {
  u32 last_copy;  ///< Plus one.
  u32 size;
  Options due;
};

/// One thread's memory for trials.
struct TrialScratch {
  std::vector<TrialCopy> copies;
  std::vector<u32> first_copies;
  std::vector<Options> decoded_at_least;
  std::vector<u32> slots_in_use;
  std::vector<std::pair<u32, Options>> decoded_in_round;
  Buffer<TrialSlot> slots;  ///< All zero between frames.
  Buffer<u32> senders;
  Buffer<u32> signals;
  Buffer<u32> records;
  Buffer<u32> workspace;  ///< The receiver's.
};

/// Frames `first` to `first + count` of a batch.
struct BatchPart {
  const FrameBatch& batch;
  u32 first;
  u32 count;
};

struct Loops {
  const char* name;
  void (*tally_frames)(const PlanView&, FrameRange, SimulationScratch&, Tally&, DeviceCounts*);
  void (*tally_tiles)(const PlanView&, FrameRange, SimulationScratch&, Tally&, DeviceCounts*);
  void (*tally_repeated)(const PlanView&, FrameRange, SimulationScratch&, Tally&, DeviceCounts*);
  void (*sample_packets)(const PlanView&, u64 first_frame, SimulationScratch&);
  /// Draws a tile of frames from a proposal, and marks their lost packets.
  void (*decode_steered)(const PlanView&, const ProposalView&, const SteeredFrames&,
                         std::span<const u64> numbers, double* workspace, SimulationScratch&);
  /// Takes a group of runs through frame `now`.
  void (*step_runs)(const PlanView&, const RunGroup&, u32 now, RunScratch&);
  void (*add_gradient)(const TrainingView&, BatchPart, const GradientJob&, TrainingScratch&, GradientRows&);
  void (*add_scores)(const TrainingView&, BatchPart, const MoveJob&, TrainingScratch&, u32* scores);
  /// Writes kOptions scores for each trial. Those of one frame should come together.
  void (*run_trials)(const PlanView&, const FrameBatch&, std::span<const Trial>, const float* power_shares,
                     const u32* weights, TrialScratch&, u32* scores);
  /// Writes Philox's blocks for counters (i, 0, 0, 0), word by word, for i below `count`.
  void (*random_words)(const Stream&, u32 count, u32* words);
};

/// The loops that this processor can run, fastest first. The last is the scalar reference.
std::span<const Loops* const> supported_loops();

}  // namespace gfra::core::cpu
