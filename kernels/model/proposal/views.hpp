// Importance sampling: frames that are drawn to fail more often, and weighted back. docs/statistics.md
// explains the method. sampler.hpp chooses a frame's packets and slots, tilts.hpp steers what their links
// draw, the usual receiver decodes it, and weigh.hpp says what its losses count for.
//
// Where packets are sent once, slots do not affect each other, and a steered frame is just one slot.
#pragma once

#include "kernels/model/views.hpp"

namespace gfra::core {

/// What a copy has drawn, a word to each. Choices come first, then standard normals, and last the fading, as
/// (re, im) pairs of unit variance. The sampler knows each only by its SteeredDraw, and never what it is for.
enum DrawnField : std::uint8_t { kCopyKind, kOffsetLevel, kDeviations, kOffsetWithin, kCodeNoise, kFading };
inline constexpr u32 kFirstNormal = kDeviations;
inline constexpr u32 kDraws = kFading + 1;

/// A component steers one packet, which it follows, and the packets that share a slot with that one.
enum Party : std::uint8_t { kFollowed, kMate };
inline constexpr u32 kParties = 2;

/// A change to the law of one draw.
struct Tilt {
  double chance = 0;  ///< That a copy is tilted. If not, it draws as the model does.
  /// The outcome that a choice then has, or the shift of a normal draw, or the variance of the fading. For a
  /// followed packet, that is its variance outside the directions that its mates arrive from...
  double value = 0;
  double along = 1;  ///< ...and this is within them.
  /// The chance that a packet takes none of that, but any rung of the draw's ladder alike.
  double blind = 0;

  // Of the two variances, worked out by the host.
  double log_value = 0;
  double log_along = 0;

  bool operator==(const Tilt&) const = default;
};

/// All that the sampler knows of a draw.
struct SteeredDraw {
  enum class Law : std::uint8_t { choice, normal, complex_normal };

  Law law = Law::normal;
  bool by_copy = false;  ///< If not, all of a packet's copies have what the first has drawn.
  /// Its ladder: tilts from the mildest to the most extreme, on both sides. A choice has one for each
  /// outcome, whose `chance` is the model's own. There are none if the scenario does not make this draw.
  u32 rungs = 0;
  u32 first_rung = 0;
};

/// How senders are picked: as often as they send; much alike, however seldom they send; or as tuning has
/// found them among the lost packets, or beside those.
enum DeviceLaw : std::uint8_t { kByTraffic, kAlike, kOftenLost, kOftenBeside };
inline constexpr u32 kDeviceLaws = 4;

/// Which packets a component adds to a frame, and where it puts them.
struct Planting {
  enum class Kind : std::uint8_t {
    load,      ///< More devices send. With no more, this is the model's own law.
    followed,  ///< One packet is followed, and more are sent in its slots.
    pool,      ///< The same, but they keep all their copies within a few slots, to make a stopping set.
    set,       ///< With patterns, all the devices of a known stopping set send, and one of them is followed.
  };

  Kind kind = Kind::load;
  u32 size = 0;             ///< The slots of a pool, or the devices of a set.
  double extra = 0;         ///< The mean number of packets that it adds, of devices picked by traffic...
  double extra_by_law = 0;  ///< ...and by `law`.
  DeviceLaw law = kAlike;
  /// Under a law of copies, an added packet shares a slot with the followed one. With this chance it shares
  /// any number of them alike.
  double overlap = 0;

  bool operator==(const Planting&) const = default;
};

/// One way of making a frame fail. Each frame takes one of them at random.
struct MixtureComponent : Planting {
  DeviceLaw followed_law = kByTraffic;
  bool is_blind = false;  ///< It belongs to the part that knows no cause.
  double share = 0;       ///< Of the frames.
  Tilt tilts[kParties][kDraws] = {};
  /// A frame of its own that is sure to score less than this is weighed only by chance, and then counts for
  /// more.
  double slight_score = 0;

  // Worked out by the host.
  u32 steered[kParties] = {};   ///< A bit for each draw whose law it changes.
  bool plants_as_last = false;  ///< Its packets and slots come as those of the component before it do.
  u32 fitting_kinds = 0;        ///< The law's numbers of copies that its added packets may have.
  double pool_chance = 0;       ///< That a given set of slots is the pool.
};

inline constexpr u32 kMostPoolSlots = 24;

/// Lists of the devices that may send, each with its chance. There is one for each distinct slot where frames
/// are single slots. Otherwise the first has every device, and with patterns one for each slot comes after
/// it.
struct SenderLists {
  u32 entries;
  u32 first_lists;     ///< Those that a frame may be drawn from.
  u32 first_entries;   ///< In those.
  const u32* offsets;  ///< By list, and one more.
  const u32* devices;  ///< By entry, as are the next two.
  const double* chances;
  const double* hazards_so_far;  ///< Within the list, and with this entry's. A hazard is -ln(1 - chance).

  // A table for each DeviceLaw.
  const double* favours;         ///< By first entry: its chance of being picked, over that of its sending.
  const double* weights_so_far;  ///< By entry, within its list. A weight is a chance times a favour.
  const double* lists_so_far;    ///< By first list.

  [[nodiscard]] GFRA_PORTABLE double favour(u32 law, u32 entry) const {
    return favours[std::size_t{law} * first_entries + entry];
  }
  [[nodiscard]] GFRA_PORTABLE const double* weights(u32 law) const {
    return weights_so_far + std::size_t{law} * entries;
  }
  [[nodiscard]] GFRA_PORTABLE double weight_of_list(u32 law, u32 list) const {
    return offsets[list] == offsets[list + 1] ? 0 : weights(law)[offsets[list + 1] - 1];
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
  const double* shares_so_far;  ///< By component.
  const SteeredDraw* draws;     ///< [Party][DrawnField].
  const Tilt* rungs;
  SenderLists lists;
  StoppingSets sets;
  bool single_slots;
  bool poisson;        ///< The one device may send many packets.
  double mean_active;  ///< The sum of the first lists' chances.

  [[nodiscard]] GFRA_PORTABLE const SteeredDraw& draw(u32 party, u32 field) const {
    return draws[party * kDraws + field];
  }
};

/// What a steered frame comes to.
struct WeighedFrame {
  double weight;       ///< What each of its lost packets adds to its estimate of the packet loss.
  double blind_share;  ///< Of the proposal's chance of drawing it, the share that is the blind part's.
  u32 packets;
  u32 lost;
  u32 component;   ///< That drew it.
  u32 first_loss;  ///< Where a card has listed the devices of its lost packets.
};

/// Steered frames, each with room for the same number of packets and of copies. A row is a packet's place
/// here.
struct SteeredFrames {
  struct Head {
    u32 packets;
    u32 component;
    u32 list;
    u32 followed;  ///< A packet of the frame, or kNone.
    u32 luck;      ///< A uniform word, for whether it is weighed.
    u32 pool[kMostPoolSlots];
  };

  u32 frame_rows;    ///< One more than the most packets.
  u32 frame_copies;  ///< A multiple of kMaxLanes.
  u32 drawn_words;   ///< Of a copy.

  Head* heads = nullptr;
  u32* entries = nullptr;  ///< By row, as are the next four.
  u32* devices = nullptr;
  u32* ties = nullptr;  ///< Of two equal signals, the packet that has the lower of these ranks first.
  u32* first_copies = nullptr;
  u32* lost = nullptr;
  u32* slots = nullptr;  ///< By copy.
  u32* drawn = nullptr;  ///< In blocks of kMaxLanes copies: [block][DrawnField][copy].

  [[nodiscard]] GFRA_PORTABLE std::size_t words_for(u32 frames) const {
    return frames * (sizeof(Head) / sizeof(u32) + std::size_t{5} * frame_rows +
                     std::size_t{frame_copies} * (1 + drawn_words));
  }

  [[nodiscard]] GFRA_PORTABLE SteeredFrames placed_at(u32* words, u32 frames) const {
    SteeredFrames placed = *this;
    const std::size_t rows = std::size_t{frames} * frame_rows;
    placed.drawn = words;
    placed.slots = words + std::size_t{frames} * frame_copies * drawn_words;
    placed.entries = placed.slots + std::size_t{frames} * frame_copies;
    placed.devices = placed.entries + rows;
    placed.ties = placed.devices + rows;
    placed.first_copies = placed.ties + rows;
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
