// How much likelier each component makes a frame's senders and their slots: the counterpart of sampler.hpp.
#pragma once

#include "kernels/model/proposal/steered_frame.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {

class PlantingRatios {
 public:
  /// Packets that a component may have planted, each with the slots that it shares with the followed one.
  struct Candidates {
    u32* pairs;
    u32 count = 0;

    GFRA_PORTABLE void add(u32 packet) {
      if (count == 0 || this->packet(count - 1) != packet) {
        pairs[std::size_t{2} * count] = packet;
        pairs[std::size_t{2} * count++ + 1] = 0;
      }
      ++pairs[std::size_t{2} * count - 1];
    }
    [[nodiscard]] GFRA_PORTABLE u32 packet(u32 index) const { return pairs[std::size_t{2} * index]; }
    [[nodiscard]] GFRA_PORTABLE u32 shared(u32 index) const { return pairs[std::size_t{2} * index + 1]; }
  };

  /// In doubles.
  GFRA_PORTABLE static std::size_t workspace_size(const SteeredFrames& frames) {
    return std::size_t{2} * frames.frame_rows + kMostPoolSlots / 2;
  }

  GFRA_PORTABLE PlantingRatios(const SteeredFrame& frame, double* workspace)
      : frame_(frame),
        proposal_(frame.proposal),
        beside_{reinterpret_cast<u32*>(workspace)},
        in_pool_{beside_.pairs + std::size_t{2} * frame.frames.frame_rows} {}

  /// Of the followed packet in hand.
  [[nodiscard]] GFRA_PORTABLE const Candidates& mates() const { return beside_; }
  GFRA_PORTABLE void find_mates(u32 followed) {
    beside_.count = 0;
    frame_.for_each_mate(followed, frame_.first_copy(followed), frame_.end_copy(followed),
                         [&](u32 mate, u32 /*source*/, bool /*first*/) { beside_.add(mate); });
  }

  /// A frame counts for a pool only if that is just the slots of its lost packets. This finds those, if they
  /// are few, and the packets that keep within them.
  GFRA_PORTABLE void find_pool() {
    for (u32 packet = 0; packet < frame_.head().packets; ++packet) {
      for (u32 copy = frame_.first_copy(packet); frame_.lost(packet) && copy < frame_.end_copy(packet);
           ++copy) {
        if (is_lost_slot(frame_.frames.slots[copy])) continue;
        if (pool_size_ == kMostPoolSlots) {
          pool_size_ = 0;
          return;
        }
        lost_slots()[pool_size_++] = frame_.frames.slots[copy];
      }
    }
    for (u32 packet = 0; packet < frame_.head().packets; ++packet) {
      u32 copy = frame_.first_copy(packet);
      while (copy < frame_.end_copy(packet) && is_lost_slot(frame_.frames.slots[copy])) ++copy;
      if (copy == frame_.end_copy(packet)) in_pool_.add(packet);
    }
  }

  /// Whether the frame counts for the pool that it was drawn with, if any.
  [[nodiscard]] GFRA_PORTABLE bool keeps_its_pool() const {
    const MixtureComponent& component = frame_.component();
    if (component.kind != Planting::Kind::pool) return true;
    u32 found = 0;
    while (found < component.size && is_lost_slot(frame_.head().pool[found])) ++found;
    return found == component.size && found == pool_size_;
  }

  /// For a component that follows no packet.
  [[nodiscard]] GFRA_PORTABLE double load_ratio(const MixtureComponent& component) const {
    const double weight = proposal_.lists.weight_of_list(kByTraffic, frame_.head().list);
    const double rate = component.extra / (weight * proposal_.mean_active);
    double ratio = weight * portable_exp(-component.extra);
    PlantingOdds odds;
    for (u32 packet = 0; component.extra != 0 && packet < frame_.head().packets; ++packet)
      ratio *= 1 + odds.of(proposal_, rate, frame_.chance(packet));
    return ratio;
  }

  /// For any other, given that it followed that packet. It calls `visit(packet, by_traffic, by_law)` with the
  /// chances that each of the others was planted in those two ways.
  [[nodiscard]] GFRA_PORTABLE double ratio(const MixtureComponent& component, u32 followed,
                                           const auto& visit) const {
    const u32 device = frame_.device(followed);
    if (component.kind == Planting::Kind::set) return set_ratio(component.size, device);
    const bool pooled = component.kind == Planting::Kind::pool;
    if (pooled && component.size != pool_size_) return 0;
    const bool patterns = frame_.has_patterns();
    const double by_traffic =
        frame_.planting_rate(component.extra, kByTraffic, device) / proposal_.mean_active;
    const double by_law = frame_.planting_rate(component.extra_by_law, component.law, device);
    const auto rate_of = [&](u32 packet) {
      return by_traffic + by_law * proposal_.lists.favour(component.law, frame_.entry(packet));
    };
    const double own_hazard = proposal_.poisson ? 0
                                                : rate_of(followed) * frame_.chance(followed) *
                                                      (patterns ? frame_.copies(followed) : 1);
    double ratio = portable_exp(own_hazard - component.extra - component.extra_by_law) *
                   copies_ratio(component, kFollowed, followed) *
                   (pooled ? component.pool_chance * pool_ratio(followed) : 1);
    // Chosen field by field: a reference to either would keep this whole object out of a GPU's registers.
    const Candidates candidates{pooled ? +in_pool_.pairs : +beside_.pairs,
                                pooled ? +in_pool_.count : +beside_.count};
    PlantingOdds planting;
    for (u32 index = 0; by_traffic + by_law != 0 && index < candidates.count; ++index) {
      const u32 packet = candidates.packet(index);
      if (packet == followed) continue;
      const u32 shared = candidates.shared(index);
      const double rate = rate_of(packet);
      double odds = planting.of(proposal_, patterns ? rate * shared : rate, frame_.chance(packet));
      if (!patterns && !proposal_.single_slots)
        odds *= copies_ratio(component, kMate, packet) *
                (pooled ? pool_ratio(packet)
                        : beside_ratio(component, frame_.copies(packet), frame_.copies(followed), shared));
      visit(packet, odds / (1 + odds) * by_traffic / rate, odds / (1 + odds) * (1 - by_traffic / rate));
      ratio *= 1 + odds;
    }
    return ratio;
  }

 private:
  /// A device is planted with the chance 1 - e^-hazard, where it would otherwise send with its own. Silent or
  /// not, that makes what it did e^-hazard times as likely, and if it sends, also 1 + these odds times its
  /// slots' ratio. The last are kept, since devices are often alike.
  struct PlantingOdds {
    double last_rate = 0;
    double last_chance = 0;
    double odds = 0;

    GFRA_PORTABLE double of(const ProposalView& proposal, double rate, double chance) {
      if (proposal.poisson) return rate;
      if (rate == last_rate && chance == last_chance) return odds;
      last_rate = rate;
      last_chance = chance;
      const double hazard = rate * chance;
      return odds = hazard < 0.01 ? rate * (1 + hazard * (1.0 / 2 + hazard * (1.0 / 6 + hazard / 24)))
                                  : (portable_exp(hazard) - 1) / chance;
    }
  };

  /// For the number of a planted packet's copies.
  [[nodiscard]] GFRA_PORTABLE double copies_ratio(const MixtureComponent& component, Party party,
                                                  u32 packet) const {
    if ((component.steered[party] & (1U << kCopyKind)) == 0) return 1;
    const Tilt& tilt = component.tilts[party][kCopyKind];
    const double kind = frame_.drawn(frame_.first_copy(packet), kCopyKind);
    const double steered =
        tilt.blind / component.fitting_kinds + (kind == tilt.value ? (1 - tilt.blind) * tilt.chance : 0);
    return (1 - tilt.blind) * (1 - tilt.chance) +
           steered /
               proposal_.rungs[proposal_.draw(party, kCopyKind).first_rung + static_cast<u32>(kind)].chance;
  }

  /// For its slots: one over the model's chance that they all lie in the pool.
  [[nodiscard]] GFRA_PORTABLE double pool_ratio(u32 packet) const {
    double ratio = 1;
    for (u32 copy = 0; copy < frame_.copies(packet); ++copy)
      ratio *= 1.0 * (frame_.plan.slot_table.slots - copy) / (pool_size_ - copy);
    return ratio;
  }

  /// For the slots of one that shares so many with the followed packet.
  [[nodiscard]] GFRA_PORTABLE double beside_ratio(const MixtureComponent& component, u32 copies,
                                                  u32 followed_copies, u32 shared) const {
    const u32 slots = frame_.plan.slot_table.slots;
    const double by_one_slot = 1.0 * shared * slots / (followed_copies * copies);
    if (component.overlap == 0) return by_one_slot;
    double hypergeometric = 1;
    for (u32 copy = 0; copy < copies; ++copy)
      hypergeometric *= copy < shared
                            ? 1.0 * (followed_copies - copy) * (copies - copy) / ((copy + 1) * (slots - copy))
                            : 1.0 * (slots - followed_copies + shared - copy) / (slots - copy);
    return (1 - component.overlap) * by_one_slot +
           component.overlap / (Overlaps(copies, followed_copies, slots).count() * hypergeometric);
  }

  [[nodiscard]] GFRA_PORTABLE bool sends(u32 device) const {
    for (u32 packet = 0; packet < frame_.head().packets; ++packet) {
      if (frame_.device(packet) == device) return true;
    }
    return false;
  }

  /// A set is picked in proportion to the chance that it sends, so each one that does adds the same.
  [[nodiscard]] GFRA_PORTABLE double set_ratio(u32 size, u32 device) const {
    const StoppingSets& sets = proposal_.sets;
    u32 sending = 0;
    for (u32 index = sets.first_memberships[device]; index < sets.first_memberships[device + 1]; ++index) {
      const u32 set = sets.memberships[index];
      if (set < sets.first_of_size[size] || set >= sets.first_of_size[size + 1]) continue;
      u32 found = 0;
      while (found < size && sends(sets.members[sets.first_members[set] + found])) ++found;
      sending += found == size ? 1 : 0;
    }
    return sending / (size * sets.all_chances(size));
  }

  [[nodiscard]] GFRA_PORTABLE u32* lost_slots() const {
    return in_pool_.pairs + std::size_t{2} * frame_.frames.frame_rows;
  }
  [[nodiscard]] GFRA_PORTABLE bool is_lost_slot(u32 slot) const {
    for (u32 index = 0; index < pool_size_; ++index) {
      if (lost_slots()[index] == slot) return true;
    }
    return false;
  }

  const SteeredFrame& frame_;
  const ProposalView& proposal_;
  Candidates beside_;
  Candidates in_pool_;
  u32 pool_size_ = 0;
};

}  // namespace gfra::core
