// What a decoded frame's losses count for: their number, over how much likelier the proposal was to draw the
// frame than the model is.
//
// That ratio is summed over every way in which the frame could have come about, whichever way it really did:
// each component, following any of the lost packets. So a frame gets a large weight only if no component
// explains it, and the model's own law among them bounds even that. To keep the sum short, a frame counts for
// a component only if the followed packet is lost, and a pool only if it is just the slots of the lost
// packets.
#pragma once

#include "kernels/model/proposal/steered_frame.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {

/// All that a Tilt's chance depends on.
struct TiltedDraws {
  /// Of a part of the followed packet's channel: its dimensions, its squared length, and that of its steady
  /// part.
  struct Part {
    double dimensions = 0;
    double length = 0;
    double steady = 0;

    [[nodiscard]] GFRA_PORTABLE double log_ratio(double scale, double log_scale) const {
      return length * (1 - 1 / scale) + steady * (1 - scale) - dimensions * log_scale;
    }
  };

  /// Of some normal draws.
  struct Errors {
    double count = 0;
    double sum = 0;

    [[nodiscard]] GFRA_PORTABLE double log_ratio(double shift) const {
      return shift * (sum - count * shift / 2);
    }
  };

  Part across;
  Part along;
  Part others_fading;
  Part code_noise;  ///< An exponential draw is the squared length of a complex normal one.
  Errors own_error;
  Errors others_error;

  /// How much likelier they are under the tilt.
  [[nodiscard]] GFRA_PORTABLE double ratio(const Tilt& tilt) const {
    const double logarithm = across.log_ratio(tilt.across, tilt.log_across) +
                             along.log_ratio(tilt.along, tilt.log_along) +
                             others_fading.log_ratio(tilt.others_fading, tilt.log_others_fading) +
                             code_noise.log_ratio(tilt.code_noise, tilt.log_code_noise) +
                             own_error.log_ratio(tilt.own_error) + others_error.log_ratio(tilt.others_error);
    return logarithm == 0 ? 1 : portable_exp(clamp_to(logarithm, -700, 700));
  }
};

class LikelihoodRatio {
 public:
  GFRA_PORTABLE explicit LikelihoodRatio(const SteeredFrame& frame)
      : frame_(frame),
        proposal_(frame.proposal),
        beside_{frame.workspace},
        in_pool_{frame.workspace + std::size_t{2} * frame.frames.frame_rows},
        lost_slots_(frame.workspace + std::size_t{4} * frame.frames.frame_rows) {
    for (u32 packet = 0; packet < frame.head().packets; ++packet) lost_ += frame.lost(packet) ? 1 : 0;
  }

  [[nodiscard]] GFRA_PORTABLE u32 lost() const { return lost_; }

  /// The frame's estimate of the packet loss. It calls `visit(component, term, draws)` for each term of the
  /// ratio.
  GFRA_PORTABLE double score(const auto& visit) {
    if (lost_ == 0) return 0;
    const bool may_follow = lost_ <= kMostFollowed;
    if (may_follow && !proposal_.single_slots && !frame_.has_patterns()) find_pool();
    if (const u32 followed = frame_.head().followed;
        followed != kNone && !(may_follow && frame_.lost(followed) && keeps_its_pool()))
      return 0;

    double ratio = 0;
    const double list_share = proposal_.lists.load(frame_.head().list) / proposal_.mean_active;
    for (u32 index = 0; index < proposal_.count; ++index) {
      const MixtureComponent& component = proposal_.components[index];
      if (component.kind != MixtureComponent::Kind::load) continue;
      const double term = component.share * list_share * load_ratio(component.extra);
      visit(index, term, TiltedDraws());
      ratio += term;
    }
    for (u32 packet = 0; may_follow && packet < frame_.head().packets; ++packet) {
      if (frame_.lost(packet)) ratio += ratio_if_followed(packet, visit);
    }
    return lost_ / (ratio * proposal_.mean_active);
  }

  /// As a whole number of the proposal's units. One that had to be cut short would swamp any interval.
  GFRA_PORTABLE u64 whole_score() {
    const double units =
        score([](u32 /*component*/, double /*term*/, const TiltedDraws& /*draws*/) {}) / proposal_.score_unit;
    return static_cast<u64>(clamp_to(units + 0.5, 0, 0x1p54));
  }

 private:
  /// Packets that a component may have planted, each with a number.
  struct Candidates {
    double* pairs;
    u32 count = 0;

    GFRA_PORTABLE void add(u32 packet, double amount) {
      if (count == 0 || this->packet(count - 1) != packet) {
        pairs[std::size_t{2} * count] = packet;
        pairs[std::size_t{2} * count++ + 1] = 0;
      }
      pairs[std::size_t{2} * count - 1] += amount;
    }
    [[nodiscard]] GFRA_PORTABLE u32 packet(u32 index) const {
      return static_cast<u32>(pairs[std::size_t{2} * index]);
    }
    [[nodiscard]] GFRA_PORTABLE double amount(u32 index) const { return pairs[std::size_t{2} * index + 1]; }
  };

  /// A device is planted with the chance 1 - e^-hazard, where it would otherwise send with its own. Silent or
  /// not, that makes what it did e^-hazard times as likely, and if it sends, also 1 + this times its slots'
  /// ratio.
  [[nodiscard]] GFRA_PORTABLE double planting_odds(double hazard, double chance) const {
    if (proposal_.poisson) return hazard / chance;
    const double odds = hazard < 0.01 ? hazard * (1 + hazard * (1.0 / 2 + hazard * (1.0 / 6 + hazard / 24)))
                                      : portable_exp(hazard) - 1;
    return odds / chance;
  }

  [[nodiscard]] GFRA_PORTABLE double load_ratio(double extra) const {
    const double rate = extra / proposal_.lists.load(frame_.head().list);
    double ratio = portable_exp(-extra);
    double chance = 0;
    double factor = 1;
    for (u32 packet = 0; extra != 0 && packet < frame_.head().packets; ++packet) {
      if (frame_.chance(packet) != chance)
        factor = 1 + planting_odds(rate * frame_.chance(packet), frame_.chance(packet));
      chance = frame_.chance(packet);
      ratio *= factor;
    }
    return ratio;
  }

  /// For the packets other than the followed one, and for that one's slots.
  [[nodiscard]] GFRA_PORTABLE double company_ratio(const MixtureComponent& component, u32 followed) const {
    const bool pooled = component.kind == MixtureComponent::Kind::pool;
    if (pooled && component.size != pool_size_) return 0;
    const bool patterns = frame_.has_patterns();
    const double rate = component.extra / (patterns ? frame_.load_on_pattern(frame_.device(followed))
                                                    : proposal_.lists.load(frame_.head().list));
    const double own_hazard =
        proposal_.poisson ? 0 : rate * frame_.chance(followed) * (patterns ? frame_.copies(followed) : 1);
    double ratio = portable_exp(own_hazard - component.extra) *
                   (pooled ? component.pool_chance / component.chance_in_pool : 1);
    // Chosen field by field: a reference to either would keep the whole LikelihoodRatio out of a GPU's
    // registers.
    const Candidates candidates{pooled ? +in_pool_.pairs : +beside_.pairs,
                                pooled ? +in_pool_.count : +beside_.count};
    for (u32 index = 0; component.extra != 0 && index < candidates.count; ++index) {
      const u32 packet = candidates.packet(index);
      if (packet == followed) continue;
      const double shared_slots = candidates.amount(index);
      const double slots_ratio =
          pooled ? 1 / component.chance_in_pool
          : patterns || proposal_.single_slots
              ? 1
              : shared_slots / frame_.copies(followed) * frame_.plan.slot_table.slots / frame_.copies(packet);
      const double hazard = rate * frame_.chance(packet) * (patterns ? shared_slots : 1);
      ratio *= 1 + planting_odds(hazard, frame_.chance(packet)) * slots_ratio;
    }
    return ratio;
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

  GFRA_PORTABLE double ratio_if_followed(u32 packet, const auto& visit) {
    const TiltedDraws draws = survey(packet);
    double ratio = 0;
    double company = 0;
    const MixtureComponent* last = nullptr;
    for (u32 index = 0; index < proposal_.count; ++index) {
      const MixtureComponent& component = proposal_.components[index];
      if (component.kind == MixtureComponent::Kind::load) continue;
      // Components that differ only in their tilts lie together.
      if (last == nullptr || last->extra != component.extra || last->size != component.size)
        company = component.kind == MixtureComponent::Kind::set
                      ? set_ratio(component.size, frame_.device(packet))
                      : company_ratio(component, packet) * proposal_.following[frame_.device(packet)];
      last = &component;
      if (company == 0) continue;
      const double term = component.share * company * draws.ratio(component.tilt);
      visit(index, term, draws);
      ratio += term;
    }
    return ratio;
  }

  /// Also lists the packet's slot mates.
  GFRA_PORTABLE TiltedDraws survey(u32 packet) {
    const ChannelView& channel = frame_.plan.channel;
    const bool errs = channel.power_error != 0;
    const bool fades = channel.scatter != nullptr;
    TiltedDraws draws;
    beside_.count = 0;
    frame_.for_each_mate(
        packet, frame_.first_copy(packet), frame_.end_copy(packet), [&](u32 mate, u32 source, bool first) {
          beside_.add(mate, 1);
          if (first && errs)
            draws.others_error = {draws.others_error.count + 1,
                                  draws.others_error.sum + frame_.drawn(source, kDeviations)};
          if (first && fades) draws.others_fading.dimensions += channel.antennas;
          for (u32 field = kFading; first && field < frame_.frames.drawn_words; ++field)
            draws.others_fading.length += frame_.drawn(source, field) * frame_.drawn(source, field);
        });
    for (u32 source = frame_.first_copy(packet); source < frame_.end_source(packet); ++source) {
      if (errs)
        draws.own_error = {draws.own_error.count + 1,
                           draws.own_error.sum + frame_.drawn(source, kDeviations)};
      if (fades) add_fading(MateDirections(frame_, packet, source), draws);
    }
    for (u32 copy = frame_.first_copy(packet); channel.coded && copy < frame_.end_copy(packet); ++copy)
      draws.code_noise = {draws.code_noise.dimensions + 1,
                          draws.code_noise.length + frame_.drawn(copy, kCodeNoise)};
    return draws;
  }

  GFRA_PORTABLE static void add_fading(const MateDirections& directions, TiltedDraws& draws) {
    double* const whole = directions.fading();
    for (u32 word = 0; word < directions.words(); ++word) whole[word] += directions.steady()[word];
    const auto split = [&](double* vector, double& along, double& across) {
      const double all = directions.squared_length(vector);
      directions.keep_across(vector);
      const double left = 2 * directions.rank() == directions.words() ? 0 : directions.squared_length(vector);
      across += left;
      along += all - left;
    };
    split(whole, draws.along.length, draws.across.length);
    split(directions.steady(), draws.along.steady, draws.across.steady);
    const u32 antennas = directions.words() / 2;
    draws.along.dimensions += directions.rank();
    draws.across.dimensions += antennas - directions.rank();
  }

  [[nodiscard]] GFRA_PORTABLE bool is_lost_slot(u32 slot) const {
    for (u32 index = 0; index < pool_size_; ++index) {
      if (lost_slots_[index] == slot) return true;
    }
    return false;
  }

  /// The slots of the lost packets, if they are few, and the packets that keep within those.
  GFRA_PORTABLE void find_pool() {
    for (u32 packet = 0; packet < frame_.head().packets; ++packet) {
      for (u32 copy = frame_.first_copy(packet); frame_.lost(packet) && copy < frame_.end_copy(packet);
           ++copy) {
        if (is_lost_slot(frame_.frames.slots[copy])) continue;
        if (pool_size_ == kMostPoolSlots) {
          pool_size_ = 0;
          return;
        }
        lost_slots_[pool_size_++] = frame_.frames.slots[copy];
      }
    }
    for (u32 packet = 0; packet < frame_.head().packets; ++packet) {
      u32 copy = frame_.first_copy(packet);
      while (copy < frame_.end_copy(packet) && is_lost_slot(frame_.frames.slots[copy])) ++copy;
      if (copy == frame_.end_copy(packet)) in_pool_.add(packet, 1);
    }
  }

  [[nodiscard]] GFRA_PORTABLE bool keeps_its_pool() const {
    const MixtureComponent& component = frame_.component();
    if (component.kind != MixtureComponent::Kind::pool) return true;
    u32 found = 0;
    while (found < component.size && is_lost_slot(frame_.head().pool[found])) ++found;
    return found == component.size && found == pool_size_;
  }

  const SteeredFrame& frame_;
  const ProposalView& proposal_;
  u32 lost_ = 0;
  Candidates beside_;  ///< The mates of the packet in hand, with the slots that they share with it.
  Candidates in_pool_;
  double* lost_slots_;
  u32 pool_size_ = 0;
};

}  // namespace gfra::core
