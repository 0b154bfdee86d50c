// Everything that a kernel reads to simulate frames: plain structs of sizes and pointers.
//
// In the paper's symbols, a device's `limit` is p_i, the slot table is A, and a signal is
// h_i * sqrt(P_i) / sigma. Signals are in units of the noise, so physical scale never reaches a float.
// A large network's devices are numbered from the most active down; the host keeps the map back.
#pragma once

#include "kernels/model/random/stream.hpp"

namespace gfra::core {

/// Up to this many devices, each draws a word in every frame. Beyond, sampling skips the silent ones.
inline constexpr u32 kSmallNetwork = 64;

/// No vector is wider than this. Arrays that are read a vector at a time are padded by it.
inline constexpr u32 kMaxLanes = 16;

/// No more frames than this are simulated side by side.
inline constexpr u32 kMaxFrameLanes = 64;

/// Tables that are read four words at a time are padded by this.
inline constexpr u32 kTablePadding = 3;

/// The most copies of one packet.
inline constexpr u32 kMaxCopies = 64;

/// A tile is 2^tile_shift consecutive frames, sampled together.
inline constexpr u32 kMaxTileShift = 8;

/// Independent Bernoulli trials (devices or events), cut into segments of about equal work.
/// A segment is a run of members times the frames of a tile, walked with geometric gaps at the
/// rate of its likeliest member; each candidate is then kept with the member's own share of that rate.
struct PopulationView {
  u32 segments;           ///< A multiple of kMaxLanes.
  const u32* first;       ///< By segment: its first member.
  const u32* trials;      ///< By segment: members times frames.
  const float* mean_gap;  ///< By segment: -1 / ln(1 - rate).
  const u32* limits;      ///< By member: the chance of keeping a candidate (of firing, in a small network).
};

/// Events that each wake a group of devices.
struct EventsView {
  u32 count;
  PopulationView firing;
  const u32* wake_limits;  ///< By event: the chance that a member wakes.
  const u32* offsets;      ///< By event, and one more: where its members start.
  const u32* members;
};

/// Recorded frames, replayed in a cycle.
struct ReplayView {
  u32 frames;  ///< Zero when activity is sampled.
  u32 blocks;  ///< Runs of neighbouring frames that are tallied apart. Zero for none.
  const u32* offsets;
  const u32* devices;
  const u32* masks_low;   ///< Small networks, by frame: a bit for each of devices 0 to 31...
  const u32* masks_high;  ///< ...and 32 to 63.
};

/// A Poisson number of equal senders, which are the first so many devices.
struct PoissonView {
  const u32* limits;  ///< By device: the first word at which it sends. Null for any other traffic.
};

struct TrafficView {
  u32 devices;
  u32 tile_shift;
  PopulationView independent;
  EventsView events;
  ReplayView replay;
  PoissonView poisson;

  [[nodiscard]] GFRA_PORTABLE bool small() const { return devices <= kSmallNetwork; }
  /// With independent activity alone, the word that woke a device also picks its slot.
  [[nodiscard]] GFRA_PORTABLE bool reuses_word() const {
    return events.count == 0 && replay.frames == 0 && poisson.limits == nullptr;
  }
};

/// The inverse distribution function of each device's slot.
struct SlotTableView {
  u32 slots;
  u32 width;            ///< Entries a device; zero when every row is uniform.
  const u32* starts;    ///< [device][entry]: the first word that picks this entry.
  const u32* choices;   ///< [device][entry]: the slot.
  const float* scales;  ///< Uniform rows, by device: slots per unit of word.
  bool packed;          ///< A row's first start, which is never compared, holds its slots a byte each.
};

/// The words of a signal's record: what it ranks by, one that serves three ends in turn, and then the
/// channel as (re, im) pairs, one for each antenna.
enum SignalField : std::uint8_t {
  kStrength = 0,
  kInverseThreshold = 1,  ///< With a code.
  kFixedSnr = 1,          ///< Where signals never change, and so a strength is only a rank.
  kInverseBudget = 1,     ///< Under the paper's rule, in place of either: see ordered_mrc.inl.
  kChannel = 2
};

/// A packet whose outcome is this or more is lost.
inline constexpr u32 kLost = 1U << 22;
/// The outcome of one that was cancelled before the receiver came to its slot.
inline constexpr u32 kCancelled = kLost + 1;

/// A law of offsets from a device's own power, as base-2 logarithms of an amplitude.
struct PowerOffsetsView {
  u32 levels = 0;               ///< Zero if there are no offsets.
  const u32* starts = nullptr;  ///< By level: the first word that picks it.
  const float* exponents = nullptr;
  float spread = 0;  ///< Added to a level for each unit of its word, which makes one level a uniform law.
};

/// A code's error curve, turned round: log2(1 / SINR) at which the error rate is e^-x, in quadratic pieces.
struct CodeView {
  /// The range of x. A cell is a part of an octave of it, and so is named by the high bits of a float.
  static constexpr float kLeast = 0x1p-16F;
  static constexpr float kMost = 0x1p8F;
  /// A piece's words: the x that it ends at, and its coefficients about there, lowest degree first.
  static constexpr u32 kPieceWords = 4;
  /// The logarithm where x lies beyond a floor, so that no SINR is enough.
  static constexpr float kNever = -120;

  u32 cell_shift = 0;
  const u32* first_pieces = nullptr;  ///< By cell: where the piece that holds its start is.
  const u32* pieces = nullptr;
};

/// With no antennas there are no signals, which is all that the collision receiver needs.
struct ChannelView {
  u32 antennas = 0;
  const u32* steady = nullptr;  ///< By device: a signal record for the part that never changes. Null if none.
  /// By device: mean power per antenna of the part drawn afresh. Null if none.
  const float* scatter = nullptr;
  bool drawn_on_sphere = false;  ///< The fading is drawn by `scatter_on_sphere`...
  bool on_sphere = false;        ///< ...and signals keep that point in place of coefficients.
  /// Signals never change, so the host has ranked them, and a strength is a place in that order. Otherwise a
  /// strength is the bits of the SNR.
  bool fixed = false;
  bool varies_power = false;  ///< By an error, by an offset or by both.
  bool coded = false;         ///< Each copy has a threshold of its own.
  float power_error = 0;      ///< The standard deviation of the base-2 logarithm of a signal's amplitude.
  PowerOffsetsView offsets = {};
  CodeView code = {};

  [[nodiscard]] GFRA_PORTABLE u32 signal_words() const { return kChannel + 2 * antennas; }
  /// A record in `steady` is padded to a multiple of 16 bytes. With two antennas it is one 32-byte sector.
  [[nodiscard]] GFRA_PORTABLE u32 steady_words() const { return (signal_words() + 3) / 4 * 4; }
  [[nodiscard]] GFRA_PORTABLE const u32* steady_signal(u32 device) const {
    return steady + std::size_t{device} * steady_words();
  }
};

/// A small network on a fixed channel, with every pair's interference worked out beforehand.
struct PairTableView {
  const u32* by_rank;       ///< Devices, strongest first. Null for any other network.
  const u32* interference;  ///< [rank][weaker rank]; the diagonal holds what a device starts with.
};

enum class Combiner : std::uint8_t { mrc, mmse, collision };
enum class Cancellation : std::uint8_t { ordered, iterative, none };

struct ReceiverView {
  float inverse_threshold = 1;
  /// It is the paper's receiver: MRC, ordered, no residual and no limit on rounds. That has code of its own,
  /// which reads none of the next six.
  bool papers_rule = true;
  Combiner combiner = Combiner::mrc;
  Cancellation cancellation = Cancellation::ordered;
  float residual = 0;        ///< The share of a cancelled packet's power that stays in the slot.
  float mmse_threshold = 1;  ///< See mmse.inl.
  u32 capacity = 1;          ///< Of the collision receiver.
  u32 rounds = kNone;        ///< At most.
  /// A packet alone in its slot is always decoded, so it need not be looked at.
  bool lone_packets_pass = false;
  PairTableView pairs = {};
};

/// Packets that are sent as several copies. They follow either patterns or a law.
struct RepetitionView {
  u32 kinds;          ///< The numbers of copies that occur. Zero if packets are sent once, by the slot table.
  const u32* counts;  ///< By kind, rising.
  /// A law, by kind: the chance of the kinds before it, times the number of slots.
  const float* law_starts;
  const u32* pattern_offsets;  ///< Patterns, by device and one more: where its slots start. Null for a law.
  const u32* pattern_slots;
  u32 segments;          ///< The decoded copies that recover a packet.
  bool signal_per_copy;  ///< Each copy meets its own fading and power error.

  [[nodiscard]] GFRA_PORTABLE bool repeats() const { return kinds != 0; }
};

struct PlanView {
  Stream stream;
  TrafficView traffic;
  SlotTableView slot_table;
  ChannelView channel;
  ReceiverView receiver;
  RepetitionView repetition;
};

}  // namespace gfra::core
