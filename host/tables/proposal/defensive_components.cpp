// The components that tuning starts from. They stay in the final proposal too, so that a cause which tuning
// has found to be minor, or has missed, is still drawn.
//
// The blind ones know no cause: they steer every draw alike. The rest are for what needs many draws to move
// together, which is a crowd, a stopping set, and a channel that lines up with its mates'.

#include <algorithm>
#include <cmath>

#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {
namespace {

/// From a mild fade to one that nearly always defeats the strongest device, as it must if many copies are all
/// to fail.
std::vector<double> fade_depths(const Scenario& scenario, const Allocation& allocation) {
  constexpr double kMostSteps = 6;
  constexpr double kMildest = 0.5;
  double strongest = 0;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (scenario.traffic->probabilities[device] > 0)
      strongest = std::max(strongest, scenario.snr(device, allocation.powers[device]));
  }
  const double deepest = std::clamp(scenario.sinr_threshold / strongest / 4, 1e-9, 0.1);
  const double steps = std::min(std::ceil(std::log(kMildest / deepest)), kMostSteps);
  std::vector<double> depths;
  for (int step = 0; step <= steps; ++step)
    depths.push_back(kMildest * std::pow(deepest / kMildest, step / steps));
  return depths;
}

/// The crowd that is worth exploring: what a slot can bear, within reason.
double explored_crowd(const Scenario& scenario) {
  constexpr double kMost = 400;
  return std::min(scenario.bearable_packets(), kMost);
}

constexpr double kMostExtra = 600;  // Beyond this, e^-extra leaves the range of a double.

class DefensiveComponents {
 public:
  DefensiveComponents(const Scenario& scenario, const Allocation& allocation, const ProposalTables& tables)
      : scenario_(scenario),
        allocation_(allocation),
        tables_(tables),
        copies_(mean_copies(*scenario.traffic, allocation)) {
    add_loads();
    add_company(0, 0);
    if (copies_ > 1.5) add_company(1, 1);
    for (double mates = 1; mates < 2.5 * explored_crowd(scenario);) {
      add_company(std::min(mates * copies_, kMostExtra), mates);
      mates *= 2.2;
    }
    if (!allocation.copies.empty()) add_pools();
    for (u32 size = 0; size + 1 < tables.sets.first_of_size.size(); ++size) {
      if (tables.sets.first_of_size[size] < tables.sets.first_of_size[size + 1])
        add_with_links({{Planting::Kind::set, size}}, 1, size - 1);
    }
  }

  std::vector<MixtureComponent> components{{{}, kByTraffic, true}};

 private:
  void add_loads() {
    const double deviation = std::sqrt(steered_load(scenario_, allocation_));
    const double most =
        std::min(7 * deviation + (allocation_.repeats() ? 5 : 1.5 * explored_crowd(scenario_)), kMostExtra);
    for (double extra = std::max(deviation, 1.0); extra <= most;) {
      components.push_back({{Planting::Kind::load, 0, extra}, kByTraffic, false, 1});
      extra += std::max({deviation, std::sqrt(extra), extra / 6});
    }
  }

  /// With `extra` packets beside the followed one, which put about so many `mates` in each of its slots.
  void add_company(double extra, double mates) {
    const double overlap = allocation_.copies.empty() ? 0 : 0.5;
    const MixtureComponent by_traffic{{Planting::Kind::followed, 0, extra}, kAlike};
    const double unusual = extra < kFewMates ? extra : 1;
    const MixtureComponent of_any{{Planting::Kind::followed, 0, extra - unusual, unusual, kAlike, overlap},
                                  kAlike};
    // Few causes need a crowd, and tuning can find those from a smaller one.
    const double share = 1 / (1 + mates / 2);
    if (extra != 0) {
      add_tuned(by_traffic, mates);
      add_blind(of_any, share / 2, 0, 0);
    }
    if (link_draws() == 0 && allocation_.copies.size() <= 1) return;
    add_blind(by_traffic, share, 1, 0);
    add_blind(of_any, share, extra == 0 ? 1 : 0.6, extra + natural_mates());
  }

  /// The smallest stopping set is two packets on one set of slots. Larger ones cover each of their slots
  /// twice.
  void add_pools() {
    const u32 largest =
        std::min({2 * allocation_.copies.rbegin()->first + 2, kMostPoolSlots, scenario_.slots - 1});
    const double blockers = !scenario_.has_powers() ? explored_crowd(scenario_)
                            : scenario_.uses_mmse() ? scenario_.antennas
                                                    : 1;
    const u32 fewest = allocation_.copies.begin()->first;
    const auto pool = [&](u32 slots, u32 kind, double extra) {
      MixtureComponent component{{Planting::Kind::pool, slots, std::min(extra, 64.0)}, kAlike};
      for (auto& tilts : component.tilts) tilts[kCopyKind] = {.chance = 1, .value = 1.0 * kind, .blind = 0.3};
      return component;
    };
    for (u32 slots = fewest + 1; slots <= largest; ++slots)
      add_tuned(pool(slots, 0, (blockers + 1) * slots / fewest - 1), 0);
    for (u32 kind = 0; const auto& [copies, chance] : allocation_.copies) {
      constexpr u32 kMostKinds = 6;  // Two packets of yet more copies next to never meet in all of them.
      if (copies > largest || kind == kMostKinds) break;
      add_with_links(pool(copies, kind, blockers), kind == 0 ? blockers : 0, blockers);
      if (blockers > 1 && scenario_.has_powers()) add_with_links(pool(copies, kind, 1), kind == 0 ? 1 : 0, 1);
      ++kind;
    }
  }

  void add_with_links(const MixtureComponent& component, double mates_in_slot, double mates) {
    add_tuned(component, mates_in_slot);
    if (link_draws() != 0) add_blind(component, 0.25, 0.6, mates);
  }

  /// As it is, and with the followed packet lined up with the mates in each of its slots. It then keeps its
  /// strength, or else they would be decoded over it.
  void add_tuned(MixtureComponent component, double mates) {
    component.share = 1;
    components.push_back(component);
    if (mates == 0 || scenario_.antennas == 1 || tables_.draws[kFading].rungs == 0) return;
    for (const double depth : fade_depths(scenario_, allocation_)) {
      component.tilts[kFollowed][kFading] = {1, depth, std::max(scenario_.antennas / mates, 1.0)};
      components.push_back(component);
      // Mates that span most directions leave it little across them anyway, so it must fade along them too.
      if (!scenario_.uses_mmse() || 2 * mates < scenario_.antennas) continue;
      component.tilts[kFollowed][kFading].along = std::sqrt(depth);
      components.push_back(component);
    }
  }

  /// About `own` of the followed packet's draws go on their ladders, and one among those of so many `mates`.
  void add_blind(MixtureComponent component, double share, double own, double mates) {
    constexpr double kMostOfOwn = 0.85;
    constexpr double kMostOfMate = 0.6;
    component.share = share;
    component.is_blind = true;
    const double draws = link_draws() + (allocation_.copies.size() > 1 ? 1 : 0);
    for (u32 field = component.kind == Planting::Kind::pool ? kCopyKind + 1 : 0; field < kDraws; ++field) {
      if (tables_.draws[field].rungs == 0) continue;
      component.tilts[kFollowed][field].blind = std::min(own * (0.25 + 0.6 / draws), kMostOfOwn);
      if (mates != 0) component.tilts[kMate][field].blind = std::min(1 / (draws * mates), kMostOfMate);
    }
    components.push_back(component);
  }

  [[nodiscard]] double link_draws() const {
    return static_cast<double>(std::count_if(tables_.draws.begin() + kCopyKind + 1,
                                             tables_.draws.begin() + kDraws,
                                             [](const SteeredDraw& draw) { return draw.rungs != 0; }));
  }
  [[nodiscard]] double natural_mates() const {
    return steered_load(scenario_, allocation_) *
           (allocation_.repeats() ? copies_ * copies_ / scenario_.slots : 1);
  }

  const Scenario& scenario_;
  const Allocation& allocation_;
  const ProposalTables& tables_;
  double copies_;
};

}  // namespace

std::vector<MixtureComponent> defensive_components(const Scenario& scenario, const Allocation& allocation,
                                                   const ProposalTables& tables) {
  constexpr double kBlindShare = 0.65;
  std::vector<MixtureComponent> components = DefensiveComponents(scenario, allocation, tables).components;
  double tuned = 0;
  double blind = 0;
  for (const MixtureComponent& component : components)
    (component.is_blind ? blind : tuned) += component.share;
  for (MixtureComponent& component : components)
    component.share *= component.is_blind ? kBlindShare / blind : (1 - kBlindShare) / tuned;
  return components;
}

}  // namespace gfra::core
