// The draws that a scenario's packets make. This is the one place where importance sampling is told of them,
// and it is told only each one's law.

#include <cmath>

#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {
namespace {

/// A ladder reaches draws whose chance is about e to the minus this.
constexpr double kDeepestRung = 32;

using Ladder = std::vector<Tilt>;

Ladder ladder_of_choice(const auto& chances) {
  Ladder ladder;
  for (const auto& [outcome, chance] : chances)
    ladder.push_back({chance, static_cast<double>(ladder.size())});
  return ladder.size() > 1 ? ladder : Ladder();
}

Ladder ladder_of_normal() {
  constexpr double kStep = 1.5;
  Ladder ladder;
  for (int rung = 1; std::pow(rung * kStep, 2) / 2 < kDeepestRung; ++rung)
    ladder.insert(ladder.end(), {{1, -rung * kStep}, {1, rung * kStep}});
  return ladder;
}

/// For a vector whose steady part has that squared length. Rungs lie two standard deviations of its length
/// apart. Rounding to single precision keeps the last bits of a machine's logarithms out of the frames.
Ladder ladder_of_fading(double dimensions, double steady) {
  Ladder ladder;
  for (const double side : {-1, 1}) {
    for (double scale = 1, depth = 0; depth < kDeepestRung - 2;) {
      scale = static_cast<float>(scale * std::exp(side * 2 / std::sqrt(dimensions + 2 * steady * scale)));
      depth = dimensions * (scale - 1 - std::log(scale)) + steady * (1 - scale) * (1 - scale);
      ladder.push_back({1, scale, scale, 0, std::log(scale), std::log(scale)});
    }
  }
  return ladder;
}

}  // namespace

void add_steered_draws(const Scenario& scenario, const Allocation& allocation, ProposalTables& tables) {
  using enum SteeredDraw::Law;
  tables.draws.resize(std::size_t{kParties} * kDraws);
  const bool by_slot = scenario.channel.coherent_by_slot;
  for (const Party party : {kFollowed, kMate}) {
    const auto add = [&](DrawnField field, SteeredDraw::Law law, bool by_copy, const Ladder& ladder) {
      tables.draws[party * kDraws + field] = {law, by_copy, static_cast<u32>(ladder.size()),
                                              static_cast<u32>(tables.rungs.size())};
      tables.rungs.insert(tables.rungs.end(), ladder.begin(), ladder.end());
    };
    add(kCopyKind, choice, false, ladder_of_choice(allocation.copies));
    if (!scenario.has_powers()) continue;
    add(kOffsetLevel, choice, by_slot, ladder_of_choice(allocation.offsets.chances));
    if (allocation.offsets.up_to) add(kOffsetWithin, normal, by_slot, ladder_of_normal());
    if (scenario.power_error_db > 0) add(kDeviations, normal, by_slot, ladder_of_normal());
    if (scenario.code) add(kCodeNoise, normal, true, ladder_of_normal());
    if (const double steady = scenario.channel.steady_share(); steady < 1)
      add(kFading, complex_normal, by_slot,
          ladder_of_fading(scenario.antennas,
                           party == kFollowed ? scenario.antennas * steady / (1 - steady) : 0));
  }
}

}  // namespace gfra::core
