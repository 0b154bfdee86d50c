// What a simulation returns: integers that add, so that any split of the frames gives the same total.
#pragma once

#include "kernels/model/kernel_device.hpp"
#include "kernels/model/views.hpp"

namespace gfra::core {

struct FrameRange {
  u64 first = 0;
  u64 count = 0;

  [[nodiscard]] GFRA_PORTABLE u64 end() const { return first + count; }
  [[nodiscard]] GFRA_PORTABLE bool holds(u64 frame) const { return frame - first < count; }
};

struct Counts {
  u64 frames;
  u64 active;
  u64 decoded;

  GFRA_PORTABLE Counts& operator+=(const Counts& other) {
    frames += other.frames;
    active += other.active;
    decoded += other.decoded;
    return *this;
  }
  bool operator==(const Counts&) const = default;
};

/// Sums over frames of the products of a frame's active and lost packets.
struct Moments {
  u64 active_active;
  u64 active_lost;
  u64 lost_lost;

  GFRA_PORTABLE static Moments of_frame(u64 active, u64 decoded) {
    const u64 lost = active - decoded;
    return {active * active, active * lost, lost * lost};
  }
  GFRA_PORTABLE Moments& operator+=(const Moments& other) {
    active_active += other.active_active;
    active_lost += other.active_lost;
    lost_lost += other.lost_lost;
    return *this;
  }
  bool operator==(const Moments&) const = default;
};

/// A sum of 128 bits.
struct WideSum {
  u64 low;
  u64 high;

  static WideSum of_product(u64 a, u64 b) {
    __extension__ const unsigned __int128 product = static_cast<unsigned __int128>(a) * b;
    return {static_cast<u64>(product), static_cast<u64>(product >> 64)};
  }

  GFRA_PORTABLE WideSum& operator+=(const WideSum& other) {
    low += other.low;
    high += other.high + (low < other.low ? 1 : 0);
    return *this;
  }
  [[nodiscard]] double value() const { return static_cast<double>(high) * 0x1p64 + static_cast<double>(low); }
  bool operator==(const WideSum&) const = default;
};

inline constexpr u32 kBatches = 32;

/// Frames are dealt to batches in turn, which lets two runs be paired batch by batch.
/// A log's frames go by their block instead, since there it is the blocks that are independent.
GFRA_PORTABLE u32 batch_of(const ReplayView& replay, u64 frame) {
  if (replay.blocks == 0) return static_cast<u32>(frame % kBatches);
  return static_cast<u32>(frame % replay.frames * replay.blocks / replay.frames);
}

/// Plain bytes, so that a kernel can add to them.
struct FrameSums {
  Counts batches[kBatches];
  Moments moments;

  void add_frame(u32 batch, u64 active, u64 decoded) {
    batches[batch] += {1, active, decoded};
    moments += Moments::of_frame(active, decoded);
  }
  [[nodiscard]] Counts total() const {
    Counts sum{};
    for (const Counts& batch : batches) sum += batch;
    return sum;
  }
  [[nodiscard]] u64 undelivered() const { return total().active - total().decoded; }
  bool operator==(const FrameSums&) const = default;
};

/// With retransmissions: what happened in the counted frames of some runs.
struct RunCounts {
  Counts counts;  ///< Of frames, arrivals and deliveries.
  u64 lost;       ///< A packet that is still waiting is neither this nor delivered.
  u64 sends;
  u64 waited;  ///< The frames beyond their first that the delivered packets took.
  WideSum energy;
  WideSum age;  ///< Over frames and devices.

  // What the ends of the runs say of whether they were long enough.
  u64 overdue;         ///< The counted frames of packets that still wait, and have for longer than a warm-up.
  u64 silent_devices;  ///< Over groups: the devices that delivered nothing in any of its runs.
  /// Over the runs in which a device delivered nothing: about how many runs' lengths it takes to.
  u64 unseen_runs;

  RunCounts& operator+=(const RunCounts& other) {
    counts += other.counts;
    lost += other.lost;
    sends += other.sends;
    waited += other.waited;
    energy += other.energy;
    age += other.age;
    overdue += other.overdue;
    silent_devices += other.silent_devices;
    unseen_runs += other.unseen_runs;
    return *this;
  }
  bool operator==(const RunCounts&) const = default;
};

/// Lengthens `sums` as far as it must.
template <class T>
void add_each(std::vector<T>& sums, const std::vector<T>& more) {
  if (sums.size() < more.size()) sums.resize(more.size());
  for (std::size_t i = 0; i < more.size(); ++i) sums[i] += more[i];
}

struct DeviceCounts {
  u64 sent;  ///< With retransmissions, its packets that were delivered or lost.
  u64 decoded;

  DeviceCounts& operator+=(const DeviceCounts& other) {
    sent += other.sent;
    decoded += other.decoded;
    return *this;
  }
  bool operator==(const DeviceCounts&) const = default;
};

struct ScoreSum {
  WideSum sum;
  WideSum squares;
  u64 heaviest;

  void add(u64 score) { *this += {{score, 0}, WideSum::of_product(score, score), score}; }
  ScoreSum& operator+=(const ScoreSum& other) {
    sum += other.sum;
    squares += other.squares;
    heaviest = heaviest < other.heaviest ? other.heaviest : heaviest;
    return *this;
  }
  bool operator==(const ScoreSum&) const = default;
};

enum ScoreKind : std::uint8_t {
  kLossScore,
  kValuedScore,     ///< With each lost packet times its device's value.
  kDrawnBlind,      ///< The loss, from just the frames that the blind part drew...
  kExplainedBlind,  ///< ...and from its share in all of them. Sound weights give these the same mean.
  kBlindGap,        ///< The distance between those two.
  kScoreKinds
};

struct ScoredFrame {
  u64 number;
  double score;
  double valued;
  u32 lost;
  u32 component;

  bool operator==(const ScoredFrame&) const = default;
};

/// What only steered frames add: see `add_steered_frame`.
struct ScoreSums {
  std::vector<ScoreSum> scores;            ///< By ScoreKind.
  ByKernelDevice<ScoreSum> device_scores;  ///< If the plan asks for them.
  std::vector<ScoredFrame> scored_frames;  ///< For tuning, in place of those. They are in no order.

  bool operator==(const ScoreSums&) const = default;
};

/// What only runs add.
struct RunSums {
  std::vector<RunCounts> runs;      ///< By batch.
  std::vector<u64> delays;          ///< See RunState. It ends with the longest that was seen.
  ByKernelDevice<u64> device_ages;  ///< If the plan asks for them.

  bool operator==(const RunSums&) const = default;
};

/// All that any frames add up to. Which parts mean something is known to the estimator that made the plan.
struct Tally : FrameSums, ScoreSums, RunSums {
  ByKernelDevice<DeviceCounts> devices;  ///< If the plan asks for them.

  Tally& operator+=(const Tally& other) {
    for (u32 batch = 0; batch < kBatches; ++batch) batches[batch] += other.batches[batch];
    moments += other.moments;
    add_each(scores, other.scores);
    add_each(device_scores.all, other.device_scores.all);
    scored_frames.insert(scored_frames.end(), other.scored_frames.begin(), other.scored_frames.end());
    add_each(runs, other.runs);
    add_each(delays, other.delays);
    add_each(device_ages.all, other.device_ages.all);
    add_each(devices.all, other.devices.all);
    return *this;
  }
  bool operator==(const Tally&) const = default;
};

}  // namespace gfra::core
