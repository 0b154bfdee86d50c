// Importance sampling: frames that are drawn to fail more often, and weighted back. docs/statistics.md
// explains the method. steer.hpp draws a frame, the usual receiver decodes it, and weigh.hpp says what its
// losses count for.
//
// Where packets are sent once, slots do not affect each other, and a steered frame is just one slot.
#pragma once

#include "kernels/model/views.hpp"

namespace gfra::core {

/// How the draws of a followed packet, and of those that share its slots, differ from the model's.
struct Tilt {
  double across = 1;  ///< The variance of its fading outside the directions that the others arrive from...
  double along = 1;   ///< ...and within them.
  double others_fading = 1;
  double own_error = 0;  ///< A shift in standard deviations, as is the next.
  double others_error = 0;
  double code_noise = 1;  ///< The mean of `code_noise`.

  // Of the four scales, worked out by the host.
  double log_across = 0;
  double log_along = 0;
  double log_others_fading = 0;
  double log_code_noise = 0;
};

/// One way of making a frame fail. Each frame takes one of them at random.
struct MixtureComponent {
  enum class Kind : std::uint8_t {
    load,      ///< More devices send. With no more, this is the model's own law.
    followed,  ///< One packet is tilted, and more are sent in its slots.
    pool,      ///< The same, but they keep all their copies within a few slots, to make a stopping set.
    set,       ///< With patterns, all the devices of a known stopping set send, and one of them is followed.
  };

  Kind kind = Kind::load;
  u32 size = 0;      ///< The slots of a pool, or the devices of a set.
  double extra = 0;  ///< The mean number of packets that it adds.
  Tilt tilt = {};
  double share = 0;  ///< Of the frames.
  double share_so_far = 0;

  double pool_chance = 0;     ///< That a given set of slots is the pool.
  double chance_in_pool = 0;  ///< That a packet of the model's keeps within it.
};

inline constexpr u32 kMostPoolSlots = 24;
/// A frame that loses more packets than this is left to the components that follow none.
inline constexpr u32 kMostFollowed = 16;

/// The chance that a packet has a law's `kind` of copies, and sends them all in a given pool.
GFRA_PORTABLE double chance_of_kind_in_pool(const RepetitionView& law, u32 slots, u32 kind, u32 pool_slots) {
  double chance =
      ((kind + 1 < law.kinds ? double{law.law_starts[kind + 1]} : slots) - law.law_starts[kind]) / slots;
  for (u32 copy = 0; copy < law.counts[kind] && chance > 0; ++copy)
    chance *= (1.0 * pool_slots - copy) / (slots - copy);
  return chance;
}

/// Lists of the devices that may send, each with its chance. There is one for each distinct slot where frames
/// are single slots. Otherwise the first has every device, and with patterns one for each slot comes after
/// it.
struct SenderLists {
  const u32* offsets;  ///< By list, and one more.
  const u32* devices;  ///< By entry, as are the rest.
  const double* chances;
  const double* chances_so_far;  ///< Within the list, and with this entry's, as is the next.
  const double* hazards_so_far;  ///< A hazard is -ln(1 - chance).

  [[nodiscard]] GFRA_PORTABLE double load(u32 list) const {
    return offsets[list] == offsets[list + 1] ? 0 : chances_so_far[offsets[list + 1] - 1];
  }
};

inline constexpr u32 kLargestSet = 8;

/// Small sets of devices whose patterns block each other, in order of size.
struct StoppingSets {
  const u32* first_of_size;  ///< By size, up to one past the largest.
  const u32* first_members;  ///< By set, and one more.
  const u32* members;
  const double* chances_so_far;  ///< By set: that all its devices send, summed within its size.
  const u32* first_memberships;  ///< By device, and one more.
  const u32* memberships;        ///< The sets that each device is in.

  [[nodiscard]] GFRA_PORTABLE double all_chances(u32 size) const {
    return chances_so_far[first_of_size[size + 1] - 1];
  }
};

struct ProposalView {
  u32 count;
  const MixtureComponent* components;
  SenderLists lists;
  StoppingSets sets;
  u32 first_lists;             ///< Those that a frame may be drawn from.
  const double* loads_so_far;  ///< By such a list.
  /// By entry of such lists: the chance that it or an earlier one is followed.
  const double* followed_so_far;
  const double* following;  ///< By device: its chance of being followed, over that of its sending.
  bool single_slots;
  bool poisson;  ///< The one device may send many packets.
  double mean_active;
  double score_unit;  ///< Scores are summed as whole numbers of this.
};

/// What a copy has drawn. Its fading comes last, as (re, im) pairs of unit variance.
enum DrawnField : std::uint8_t { kDeviations, kOffsetWord, kCodeNoise, kFading };

/// Steered frames, each with room for the same number of packets and of copies. A row is a packet's place
/// here.
struct SteeredFrames {
  struct Head {
    u32 packets;
    u32 component;
    u32 list;
    u32 followed;  ///< A packet of the frame, or kNone.
    u32 pool[kMostPoolSlots];
  };

  u32 frame_rows;    ///< One more than the most packets.
  u32 frame_copies;  ///< A multiple of kMaxLanes.
  u32 drawn_words;   ///< Of a copy.
  bool poisson;

  Head* heads = nullptr;
  u32* entries = nullptr;  ///< By row, as are the next three.
  u32* devices = nullptr;
  u32* first_copies = nullptr;
  u32* lost = nullptr;
  u32* slots = nullptr;  ///< By copy.
  u32* drawn = nullptr;  ///< In blocks of kMaxLanes copies: [block][DrawnField][copy].

  [[nodiscard]] GFRA_PORTABLE std::size_t words_for(u32 frames) const {
    return frames * (sizeof(Head) / sizeof(u32) + std::size_t{4} * frame_rows +
                     std::size_t{frame_copies} * (1 + drawn_words));
  }

  [[nodiscard]] GFRA_PORTABLE SteeredFrames placed_at(u32* words, u32 frames) const {
    SteeredFrames placed = *this;
    const std::size_t rows = std::size_t{frames} * frame_rows;
    placed.drawn = words;
    placed.slots = words + std::size_t{frames} * frame_copies * drawn_words;
    placed.entries = placed.slots + std::size_t{frames} * frame_copies;
    placed.devices = placed.entries + rows;
    placed.first_copies = placed.devices + rows;
    placed.lost = placed.first_copies + rows;
    placed.heads = reinterpret_cast<Head*>(placed.lost + rows);
    return placed;
  }

  [[nodiscard]] GFRA_PORTABLE u32& drawn_word(u32 copy, u32 field) const {
    return drawn[(std::size_t{copy / kMaxLanes} * drawn_words + field) * kMaxLanes + copy % kMaxLanes];
  }

  /// What a decoder reads: the rows as devices, and their slots as patterns.
  [[nodiscard]] GFRA_PORTABLE PlanView as_patterns(PlanView plan, bool single_slots) const {
    plan.repetition.pattern_offsets = first_copies;
    plan.repetition.pattern_slots = slots;
    if (single_slots) plan.slot_table.slots = 1;
    return plan;
  }
};

}  // namespace gfra::core
