// The baselines that spread received powers over levels, for cancellation. A rule puts each level just above
// the threshold, which makes a straw man where anything is random or a limit on power binds. So their height
// and their spacing are also searched for, on the scenario's own traffic.

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <numeric>

#include "host/base/units.hpp"
#include "host/methods/baselines/baselines.hpp"
#include "host/methods/pool_scorer.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

/// In dB.
struct Ladder {
  double height;
  double gap;
};

double factor_of(double decibels) { return portable_exp(decibels * std::numbers::ln10 / 10); }

/// By a grid over all ladders up to the `largest`, and then finer ones around the best. The highest and
/// narrowest come first and win a tie, since they lose the least where too few losses were seen to tell.
Allocation best_on_ladders(const MethodContext& context, Ladder largest,
                           const std::function<Allocation(Ladder)>& make, std::optional<Allocation> by_rule) {
  constexpr int kSteps = 6;
  constexpr int kRefinements = 2;
  constexpr double kFirstPackets = 4e4;
  Scenario known = context.scenario;
  known.traffic = known.training;
  const auto on_steps = [&](Allocation allocation) {
    for (double& power : allocation.powers) power = known.round_up_to_step(power);
    return allocation;
  };
  // Whole hundredths keep the last bits of a machine's logarithms out of the powers.
  largest = {std::ceil(largest.height * 100) / 100, std::floor(largest.gap * 100) / 100};
  double packets = std::max(kFirstPackets * std::min(context.training.effort.value_or(1), 1.0),
                            8 * known.traffic->mean_active);
  Ladder best{largest.height / 2, largest.gap / 2};
  Ladder step{largest.height / kSteps, largest.gap / kSteps};
  for (int round = 0, reach = kSteps / 2; round <= kRefinements; ++round, reach = 1) {
    const PoolScorer scorer(context.on(known), packets);
    const Ladder centre = best;
    double most = -1;
    for (int down = -reach; down <= reach; ++down) {
      context.runtime.monitor.progress_or_stop("trying levels", round, kRefinements + 1);
      for (int wider = -reach; wider <= (largest.gap > 0 ? reach : -reach); ++wider) {
        const Ladder ladder{std::clamp(centre.height - down * step.height, 0.0, largest.height),
                            std::clamp(centre.gap + wider * step.gap, 0.0, largest.gap)};
        if (const double merit = scorer.merit(scorer.score(on_steps(make(ladder)))); merit > most)
          std::tie(most, best) = std::pair(merit, ladder);
      }
    }
    step = {step.height / 2, step.gap / 2};
    packets *= 2.5;
  }
  if (!by_rule) return make(best);
  return PoolScorer(context.on(known), packets)
      .best_of(std::array{on_steps(make(best)), on_steps(std::move(*by_rule))});
}

/// Devices with the least power to spare choose first; each takes the least loaded level that it can reach.
/// The `levels` are multiples of its `lone_powers`, and `order` is by those, from the highest.
Allocation on_least_loaded_levels(const Scenario& scenario, std::span<const double> levels,
                                  std::vector<double> lone_powers, std::span<const u32> order) {
  const Traffic& traffic = *scenario.training;
  std::vector<double> loads(levels.size());
  for (const u32 device : order) {
    double& power = lone_powers[device];
    const auto beyond = std::ranges::upper_bound(levels, scenario.max_power / power);
    const auto level =
        std::min_element(loads.begin(), loads.begin() + std::max<std::ptrdiff_t>(beyond - levels.begin(), 1));
    *level += traffic.probabilities[device] > 0 ? traffic.probabilities[device]
                                                : traffic.mean_active / traffic.devices();
    power = std::clamp(power * levels[static_cast<std::size_t>(level - loads.begin())],
                       scenario.min_powers[device], scenario.max_power);
  }
  return Allocation::uniform(scenario.slots, std::move(lone_powers));
}

/// Each device sends at the `top` SNR less one of the `offsets`. If it cannot reach that, it counts down from
/// `max_power`; and if that would take it under its minimum power, it counts up from there.
Allocation on_random_levels(const Scenario& scenario, double top, const std::map<double, double>& offsets) {
  const double span = factor_of(-offsets.begin()->first);
  std::vector<double> powers(scenario.devices());
  for (u32 device = 0; device < powers.size(); ++device)
    powers[device] = std::min(std::max(top / scenario.snr(device, 1), scenario.min_powers[device] * span),
                              scenario.max_power);
  Allocation allocation = Allocation::uniform(scenario.slots, std::move(powers));
  allocation.offsets = PowerOffsets::discrete(offsets);
  return allocation;
}

/// The widest span of offsets that keeps every sender at or above its minimum power. One that is out of reach
/// even at `max_power` has none, unless the user has given it one.
double widest_span(const Scenario& scenario) {
  double least = 0;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (!scenario.channel.min_powers.empty() || scenario.min_powers[device] < scenario.max_power)
      least = std::max(least, scenario.min_powers[device]);
  }
  return least > 0 ? std::min(to_decibels(scenario.max_power / least), -limits::kLeastOffsetDb)
                   : -limits::kLeastOffsetDb;
}

constexpr double kWidestGap = 30;

}  // namespace

std::vector<double> cancellation_levels(double threshold, std::size_t count) {
  const double lowest = threshold * (1 + kMargin);
  std::vector<double> levels{1};
  for (double below = 1; levels.size() < count; below += levels.back()) levels.push_back(1 + lowest * below);
  return levels;
}

MethodResult aloha_inversion(const MethodContext& context) {
  constexpr std::size_t kMostLevels = 16;
  const Scenario& scenario = context.scenario;
  std::vector<double> lone_powers(scenario.devices());
  for (u32 device = 0; device < lone_powers.size(); ++device)
    lone_powers[device] = scenario.lone_power(device);
  std::vector<u32> order(lone_powers.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](u32 device) { return lone_powers[device]; });
  Allocation by_rule = on_least_loaded_levels(
      scenario, cancellation_levels(scenario.sinr_threshold, kMostLevels), lone_powers, order);

  const double headroom = std::max(to_decibels(scenario.max_power / lone_powers[order.back()]), 0.0);
  const auto make = [&](Ladder ladder) {
    std::vector<double> levels(kMostLevels);
    for (double rung = 0; double& level : levels) level = factor_of(ladder.height + ladder.gap * rung++);
    return on_least_loaded_levels(scenario, levels, lone_powers, order);
  };
  return {best_on_ladders(context, {headroom, std::min(headroom, kWidestGap)}, make, std::move(by_rule))};
}

/// After Choi (2017). A device's own power is that of the top level, and the others are offsets from it.
MethodResult noma_aloha(const MethodContext& context) {
  const Scenario& scenario = context.scenario;
  const double chance = 1.0 / scenario.power_levels;
  const double span = widest_span(scenario);
  const std::vector<double> levels = cancellation_levels(scenario.sinr_threshold, scenario.power_levels);
  std::map<double, double> spaced;
  for (const double level : levels) spaced[to_decibels(level / levels.back())] += chance;
  std::optional<Allocation> by_rule;
  if (-spaced.begin()->first <= span && scenario.power_step_db == 0)
    by_rule = on_random_levels(scenario, scenario.sinr_threshold * (1 + kMargin) * levels.back(), spaced);
  if (by_rule && scenario.is_ideal() && scenario.antennas == 1) return {std::move(*by_rule)};
  if (-spaced.begin()->first > span)
    context.runtime.monitor.warn_once(
        "narrow levels", scenario.name,
        fmt::format(
            "{}: the levels of noma-aloha are held within {:.2g} dB, too close to be decoded over each "
            "other, since "
            "some device would otherwise go under its minimum power; a lower min_power would let them spread",
            scenario.name, span));

  double strongest = scenario.sinr_threshold;
  for (u32 device = 0; device < scenario.devices(); ++device)
    strongest = std::max(strongest, scenario.snr(device, scenario.max_power));
  const double headroom = to_decibels(strongest / scenario.sinr_threshold);
  const auto make = [&](Ladder ladder) {
    const double step = scenario.power_step_db;
    const double gap = step > 0 ? step * std::floor(ladder.gap / step + 1e-9) : ladder.gap;
    std::map<double, double> offsets;
    for (u32 rung = 0; rung < scenario.power_levels; ++rung) offsets[0 - gap * rung] += chance;
    return on_random_levels(scenario, scenario.sinr_threshold * factor_of(ladder.height), offsets);
  };
  const double widest = scenario.power_levels > 1
                            ? std::min(std::min(span, headroom) / (scenario.power_levels - 1), kWidestGap)
                            : 0;
  return {best_on_ladders(context, {headroom, widest}, make, std::move(by_rule))};
}

}  // namespace gfra::core
