// Rounding what is fitted to single precision keeps the last bits of a machine's logarithms out of the
// frames.

#include "host/estimators/importance/fitting.hpp"

#include <algorithm>
#include <cmath>

#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {
namespace {

constexpr double kMostTiltChance = 0.97;

double rounded(double value) { return static_cast<float>(value); }

/// One draw of one party, and what its copies drew in some frames.
class DrawFitter {
 public:
  DrawFitter(const ProposalTables& tables, Party party, u32 field, std::span<const LossyFrame* const> frames)
      : draw_(tables.draws[party * kDraws + field]), rungs_(tables.rungs.data()) {
    for (const LossyFrame* frame : frames) {
      for (const Drawn& drawn : frame->drawn.at(party).at(field)) seen_.push_back({&drawn, frame->mass});
    }
  }

  /// It changes nothing, but is ready to move all the copies together.
  [[nodiscard]] Tilt neutral() const {
    return {is_choice() ? 0 : 0.9, draw_.law == SteeredDraw::Law::complex_normal ? 1.0 : 0.0};
  }

  /// For a single frame: whichever makes it likeliest, of the `inherited` tilt, none, and one around its most
  /// extreme copy. That last must do much better, since some copy is always the most extreme.
  [[nodiscard]] Tilt seeded(Tilt inherited) const {
    constexpr double kCostOfFitting = 2;
    if (seen_.empty()) return {};
    inherited.chance = std::min(inherited.chance, kMostTiltChance);
    Tilt around{};
    double most = -1;
    for (const Seen& seen : seen_) {
      const Tilt tilt = likeliest(neutral(), {&seen, 1});
      if (const double ratio = tilted_ratio(draw_, rungs_, tilt, *seen.drawn); ratio > most)
        std::tie(most, around) = std::pair(ratio, tilt);
    }
    around.chance = 0.5;
    around = moved(around, 1);
    around.chance = std::min(around.chance, 0.9);
    const double gain = log_likelihood(around) / seen_.front().weight - kCostOfFitting -
                        std::log(static_cast<double>(seen_.size()));
    const double inherited_gain = log_likelihood(inherited) / seen_.front().weight;
    return gain > std::max(inherited_gain, 0.0) ? around : inherited_gain > 0 ? inherited : Tilt();
  }

  /// A tilt that makes a frame hardly any likelier is not worth its cost, and is left out.
  [[nodiscard]] Tilt refitted(const Tilt& from, double step, double mass) const {
    constexpr double kLeastGain = 0.1;
    const Tilt to = moved(from.chance == 0 && !is_choice() ? neutral() : from, step);
    return log_likelihood(to) > kLeastGain * mass ? to : Tilt();
  }

 private:
  struct Seen {
    const Drawn* drawn;
    double weight;
  };

  /// Expectation-maximisation, in which it is unknown which copies were tilted. It goes `step` of the way.
  [[nodiscard]] Tilt moved(const Tilt& from, double step) const {
    constexpr int kIterations = 2;
    if (seen_.empty()) return from;
    if (is_choice()) return moved_choice(from, step);
    Tilt to = from;
    for (int iteration = 0; iteration < kIterations; ++iteration) {
      std::vector<Seen> tilted = seen_;
      double all = 0;
      double of_tilted = 0;
      for (Seen& seen : tilted) {
        const double odds = to.chance * tilted_ratio(draw_, rungs_, to, *seen.drawn);
        all += seen.weight;
        of_tilted += seen.weight *= odds / (1 - to.chance + odds);
      }
      if (of_tilted < 1e-4 * all) return neutral();
      to = likeliest(to, tilted);
      to.chance = std::min(of_tilted / all, kMostTiltChance);
    }
    if (draw_.law == SteeredDraw::Law::normal)
      return {rounded(std::lerp(from.chance, to.chance, step)),
              rounded(std::lerp(from.value, to.value, step))};
    return of_scales(rounded(std::lerp(from.chance, to.chance, step)),
                     from.value * std::pow(to.value / from.value, step),
                     from.along * std::pow(to.along / from.along, step));
  }

  [[nodiscard]] bool is_choice() const { return draw_.law == SteeredDraw::Law::choice; }

  static Tilt of_scales(double chance, double across, double along) {
    return {chance, rounded(across), rounded(along), 0, std::log(rounded(across)), std::log(rounded(along))};
  }

  [[nodiscard]] double log_likelihood(const Tilt& tilt) const {
    double sum = 0;
    for (const Seen& seen : tilt.chance == 0 ? std::span<const Seen>() : seen_)
      sum += seen.weight *
             std::log(1 - tilt.chance + tilt.chance * tilted_ratio(draw_, rungs_, tilt, *seen.drawn));
    return sum;
  }

  /// If all those copies were tilted. What they say nothing of stays as in `from`.
  [[nodiscard]] Tilt likeliest(const Tilt& from, std::span<const Seen> copies) const {
    constexpr double kMostShift = 12;
    double all = 0;
    double values = 0;
    for (const Seen& seen : copies) {
      all += seen.weight;
      values += seen.weight * seen.drawn->value;
    }
    if (is_choice()) return {1, copies.front().drawn->value};
    if (draw_.law == SteeredDraw::Law::normal) return {1, std::clamp(values / all, -kMostShift, kMostShift)};
    const auto scale = [&](ChannelPart Drawn::*member, double otherwise) {
      ChannelPart sum;
      for (const Seen& seen : copies) {
        const ChannelPart& part = seen.drawn->*member;
        const double share = seen.weight / all;
        sum = {sum.dimensions + share * part.dimensions, sum.length + share * part.length,
               sum.steady + share * part.steady};
      }
      if (sum.dimensions < 1e-3) return otherwise;
      const double root = std::sqrt(sum.dimensions * sum.dimensions + 4 * sum.steady * sum.length);
      return std::clamp(2 * sum.length / (sum.dimensions + root), 1e-15, 100.0);
    };
    const double across = scale(&Drawn::across, from.value);
    return of_scales(1, across, scale(&Drawn::along, from.along == from.value ? across : from.along));
  }

  /// It favours the outcome that was seen most beyond its due.
  [[nodiscard]] Tilt moved_choice(const Tilt& from, double step) const {
    std::vector<double> shares(draw_.rungs);
    double all = 0;
    for (const Seen& seen : seen_) all += seen.weight;
    for (const Seen& seen : seen_) shares[static_cast<u32>(seen.drawn->value)] += seen.weight / all;
    Tilt to{};
    double best = 0;
    for (u32 outcome = 0; outcome < draw_.rungs; ++outcome) {
      const double share = std::min(shares[outcome], kMostTiltChance);
      const double due = rungs_[draw_.first_rung + outcome].chance;
      if (share <= due) continue;
      const double gain = share * std::log(share / due) + (1 - share) * std::log((1 - share) / (1 - due));
      if (gain > best) std::tie(best, to) = std::pair(gain, Tilt{(share - due) / (1 - due), 1.0 * outcome});
    }
    return {rounded(std::lerp(from.value == to.value ? from.chance : 0, to.chance, step)), to.value};
  }

  const SteeredDraw& draw_;
  const Tilt* rungs_;
  std::vector<Seen> seen_;
};

/// Sets each tilt to `fit(fitter, tilt)`. Each keeps a small chance of going blind, which lets the component
/// find what lies one draw away from its cause. A pool's packets must fit in it, so their copies are left
/// alone.
void fit_tilts(const ProposalTables& tables, std::span<const LossyFrame* const> frames,
               MixtureComponent& component, const auto& fit) {
  constexpr double kBlindDraws = 0.1;  // Of each party, in a frame.
  const auto draws = static_cast<double>(std::ranges::count_if(tables.draws, &SteeredDraw::rungs)) / kParties;
  double mates = 1;
  for (const LossyFrame* frame : frames) {
    for (const std::vector<Drawn>& copies : frame->drawn[kMate])
      mates = std::max(mates, static_cast<double>(copies.size()));
  }
  for (const Party party : {kFollowed, kMate}) {
    for (u32 field = component.kind == Planting::Kind::pool ? kCopyKind + 1 : 0; field < kDraws; ++field) {
      if (tables.draws[field].rungs == 0) continue;
      Tilt& tilt = component.tilts[party][field];
      tilt = fit(DrawFitter(tables, party, field, frames), tilt);
      tilt.blind = kBlindDraws / draws / (party == kMate ? mates : 1);
    }
  }
}

}  // namespace

MixtureComponent seeded_from(const ProposalTables& tables, MixtureComponent parent, const LossyFrame& frame) {
  const double extra = parent.extra + parent.extra_by_law;
  parent.extra_by_law = extra < kFewMates ? extra : 1;
  parent.extra = extra - parent.extra_by_law;
  parent.law = kOftenBeside;
  parent.followed_law = kOftenLost;
  parent.is_blind = false;
  fit_tilts(tables, std::array{&frame}, parent,
            [](const DrawFitter& fitter, const Tilt& tilt) { return fitter.seeded(tilt); });
  return parent;
}

void refit(const ProposalTables& tables, std::span<const LossyFrame* const> frames, double most_extra,
           MixtureComponent& component) {
  double mass = 0;
  double squares = 0;
  double by_traffic = 0;
  double by_law = 0;
  for (const LossyFrame* frame : frames) {
    mass += frame->mass;
    squares += frame->mass * frame->mass;
    for (const LossyFrame::Mate& mate : frame->mates) {
      by_traffic += frame->mass * mate.by_traffic;
      by_law += frame->mass * mate.by_law;
    }
  }
  if (squares == 0) return;
  const double effective_frames = mass * mass / squares;
  const double step = effective_frames / (effective_frames + 2);
  const double scale = std::min(1 / mass, most_extra / (by_traffic + by_law));
  component.extra = rounded(std::lerp(component.extra, by_traffic * scale, step));
  component.extra_by_law = rounded(std::lerp(component.extra_by_law, by_law * scale, step));
  fit_tilts(tables, frames, component,
            [&](const DrawFitter& fitter, const Tilt& tilt) { return fitter.refitted(tilt, step, mass); });
}

}  // namespace gfra::core
