// What a decoded frame's losses count for: one over how much likelier the proposal was to draw the frame than
// the model is.
//
// That ratio is summed over every way in which the frame could have come about, whichever way it really did:
// each component, following any of the lost packets. So a frame gets a large weight only if no component
// explains it, and the model's own law among them bounds even that. To keep the sum short, a frame counts for
// a component only if the followed packet is one of its suspects. Any rule for those is unbiased, as long as
// it looks only at the frame, and not at how that came about.
#pragma once

#include "kernels/model/proposal/planting_ratios.hpp"
#include "kernels/model/proposal/tilts.hpp"

namespace gfra::core {

class LikelihoodRatio {
 public:
  /// In doubles: what a SteeredFrame needs, to be drawn and to be weighed.
  GFRA_PORTABLE static std::size_t workspace_size(const ChannelView& channel, const ProposalView& proposal,
                                                  const SteeredFrames& frames) {
    return MateDirections::workspace_size(channel) + PlantingRatios::workspace_size(frames) +
           LinkRatios::workspace_size(frames) + frames.frame_rows + proposal.count;
  }

  GFRA_PORTABLE explicit LikelihoodRatio(const SteeredFrame& frame)
      : frame_(frame),
        proposal_(frame.proposal),
        suspicions_(frame.workspace + MateDirections::workspace_size(frame.plan.channel)),
        planting_(frame, as_mates() + proposal_.count),
        links_(frame, as_mates() + proposal_.count + PlantingRatios::workspace_size(frame.frames)) {}

  /// It calls `visit(component, followed, term)` for each term of the ratio. It may be called only once.
  GFRA_PORTABLE WeighedFrame weigh(const auto& visit) {
    const SteeredFrames::Head& head = frame_.head();
    WeighedFrame weighed{0, 0, head.packets, 0, head.component, 0};
    for (u32 packet = 0; packet < head.packets; ++packet) weighed.lost += frame_.lost(packet) ? 1 : 0;
    if (weighed.lost == 0 || (head.followed != kNone && !frame_.lost(head.followed))) return weighed;
    choose_suspects(weighed.lost);
    if (!proposal_.single_slots && !frame_.has_patterns()) planting_.find_pool();
    if (head.followed != kNone && !(is_suspect(head.followed) && planting_.keeps_its_pool())) return weighed;

    // The way in which the frame really came about is one term of the ratio, and so bounds its score. A
    // slight one is put to Russian roulette, which spares most of the sums and leaves the mean as it is.
    links_.begin();
    const double slight = frame_.component().slight_score;
    double survival = 1;
    GFRA_NO_UNROLL
    for (bool whole = slight == 0;; whole = true) {
      double ratio = 0;
      double blind = 0;
      add_terms(whole, weighed.lost, [&](u32 index, u32 followed, double term) {
        if (whole) visit(index, followed, term);
        ratio += term;
        blind += proposal_.components[index].is_blind ? term : 0;
      });
      if (!(ratio < 1e300)) return weighed;  // It has overflowed, and the model would never draw this frame.
      const double weight = 1 / (ratio * proposal_.mean_active);
      if (whole) return {weight / survival, blind / ratio, head.packets, weighed.lost, head.component, 0};
      survival = clamp_to(weight * weighed.lost / slight, 0x1p-6, 1);
      if (head.luck * 0x1p-32 >= survival) return weighed;
    }
  }
  GFRA_PORTABLE WeighedFrame weigh() {
    return weigh([](u32 /*component*/, u32 /*followed*/, double /*term*/) {});
  }

  /// Readies the two parts of the ratio for that followed packet. Tuning then asks them what it has drawn.
  GFRA_PORTABLE void follow(u32 packet) {
    planting_.find_mates(packet);
    links_.survey(kFollowed, packet);
    for (u32 mate = 0; mate < planting_.mates().count; ++mate)
      links_.survey(kMate, planting_.mates().packet(mate));
  }
  [[nodiscard]] GFRA_PORTABLE const PlantingRatios& planting() const { return planting_; }
  [[nodiscard]] GFRA_PORTABLE const LinkRatios& links() const { return links_; }

 private:
  static constexpr double kSuspect = -1;
  static constexpr double kDecoded = -2;

  [[nodiscard]] GFRA_PORTABLE bool is_suspect(u32 packet) const { return suspicions_[packet] == kSuspect; }
  /// By component: the ratio of all a single slot's packets, as mates.
  [[nodiscard]] GFRA_PORTABLE double* as_mates() const { return suspicions_ + frame_.frames.frame_rows; }

  /// All the lost packets, if they are few. Otherwise those whose draws are the least likely, since one such
  /// packet may have brought down all the rest.
  GFRA_PORTABLE void choose_suspects(u32 lost) const {
    // A channel that lines up with others does not look unlikely by itself, so then more are kept.
    const bool may_line_up = frame_.plan.channel.scatter != nullptr && frame_.plan.channel.antennas > 1;
    const bool few = lost <= (may_line_up ? 16 : 6);
    const u32 packets = frame_.head().packets;
    for (u32 packet = 0; packet < packets; ++packet)
      suspicions_[packet] = !frame_.lost(packet) ? kDecoded : few ? kSuspect : 1 + links_.surprise(packet);
    const u32* const ties = frame_.frames.ties + frame_.row(0);
    for (u32 left = few ? 0 : may_line_up ? 3 + 200 / lost : 4; left != 0; --left) {
      u32 most = 0;
      for (u32 packet = 1; packet < packets; ++packet) {
        if (suspicions_[packet] > suspicions_[most] ||
            (suspicions_[packet] == suspicions_[most] && ties[packet] < ties[most]))
          most = packet;
      }
      suspicions_[most] = kSuspect;
    }
  }

  /// The `whole` ratio's, or else just that of the component and the followed packet that the frame really
  /// had.
  GFRA_PORTABLE void add_terms(bool whole, u32 lost, const auto& add) {
    const SteeredFrames::Head& head = frame_.head();
    const u32 begin = whole ? 0 : head.component;
    const u32 end = whole ? proposal_.count : begin + 1;
    for (u32 index = begin; index < end; ++index) {
      const MixtureComponent& component = proposal_.components[index];
      if (component.kind == Planting::Kind::load)
        add(index, kNone, component.share * planting_.load_ratio(component));
    }
    for (u32 packet = 0, turn = 0; packet < head.packets; ++packet) {
      if (whole ? is_suspect(packet) : packet == head.followed)
        add_terms_of(packet, begin, end, whole && proposal_.single_slots && lost > 1, turn++ == 0, add);
    }
  }

  /// In a single slot the suspects may share their mates: one product over all its packets then serves each.
  GFRA_PORTABLE void add_terms_of(u32 followed, u32 begin, u32 end, bool shares_mates, bool first,
                                  const auto& add) {
    follow(followed);
    if (shares_mates) links_.survey(kMate, followed);
    double planted = 0;
    for (u32 index = begin; index < end; ++index) {
      const MixtureComponent& component = proposal_.components[index];
      if (component.kind == Planting::Kind::load) continue;
      if (index == begin || !component.plants_as_last)
        planted = planting_.ratio(component, followed,
                                  [](u32 /*packet*/, double /*by_traffic*/, double /*by_law*/) {});
      if (planted == 0 && !shares_mates) continue;
      const bool steers_mates = component.steered[kMate] > 1U << kCopyKind;
      double mates = 1;
      for (u32 mate = 0; steers_mates && (first || !shares_mates) && mate < planting_.mates().count; ++mate)
        mates *= links_.ratio(component, kMate, planting_.mates().packet(mate));
      if (steers_mates && shares_mates) {
        const double as_mate = links_.ratio(component, kMate, followed);
        if (first) as_mates()[index] = mates * as_mate;
        mates = as_mates()[index] / as_mate;
      }
      const double favour = component.kind == Planting::Kind::set
                                ? 1
                                : proposal_.lists.favour(component.followed_law, frame_.entry(followed));
      add(index, followed,
          component.share * favour * planted * mates * links_.ratio(component, kFollowed, followed));
    }
  }

  const SteeredFrame& frame_;
  const ProposalView& proposal_;
  double* suspicions_;  ///< By packet.
  PlantingRatios planting_;
  LinkRatios links_;
};

}  // namespace gfra::core
