// In the waterfall, the chance that a frame collapses is a normal tail in its load (Amraoui, Montanari,
// Richardson and Urbanke, 2009). Two loads at which plain frames can measure that chance give the line, and
// the line gives the chance at the real load.

#include <cmath>
#include <numbers>

#include "host/estimators/importance/tuning.hpp"
#include "host/runtime/shared_simulation.hpp"
#include "host/statistics/quantiles.hpp"

namespace gfra::core {

double unsteered_collapse(const Scenario& scenario, const Allocation& allocation, Seed seed,
                          Runtime runtime) {
  constexpr u64 kFrames = 4000;
  constexpr double kFewToCollapse = 16;  // Packets. So few are a stopping set, which pools reach.
  constexpr double kRare = 0.003;
  constexpr double kCommon = 0.15;
  const Traffic& traffic = *scenario.traffic;
  double variance = 0;
  for (const double chance : traffic.probabilities) variance += chance * (1 - chance);
  if (allocation.copies.empty() || scenario.receiver.cancellation == Cancellation::none || traffic.poisson ||
      variance > traffic.mean_active / 2 || traffic.mean_active <= kFewToCollapse)
    return 0;

  Scenario fewer = scenario;
  Allocation squeezed = allocation;
  // Squares make an error floor's few packets count for next to nothing.
  const auto collapse = [&](u32 slots) {
    fewer.slots = squeezed.slots = slots;
    const Stream stream = Seed{scramble(seed.value), seed.draw}.stream(Role::scoring);
    const Moments sums =
        SharedSimulation(make_plan(fewer, traffic, squeezed, stream), runtime).tally({0, kFrames}).moments;
    if (runtime.monitor.stop_requested()) throw Interrupted();
    return static_cast<double>(sums.lost_lost) / static_cast<double>(sums.active_active);
  };
  // The most slots at which it is as likely as that, and how many deviations out that is.
  const auto reach = [&](double chance) {
    u32 low = allocation.copies.rbegin()->first;
    for (u32 high = scenario.slots + 1; high - low > 1;)
      (collapse((low + high) / 2) >= chance ? low : high) = (low + high) / 2;
    return std::pair(1.0 / low, normal_quantile(std::clamp(collapse(low), 1e-9, 1 - 1e-9)));
  };
  const auto [rare_load, rare_deviations] = reach(kRare);
  if (rare_load == 1.0 / scenario.slots) return 0;  // Plain frames see it themselves.
  const auto [common_load, common_deviations] = reach(kCommon);
  if (common_load <= rare_load) return 0;
  const double slope = (common_deviations - rare_deviations) / (common_load - rare_load);
  return std::erfc((slope * (rare_load - 1.0 / scenario.slots) - rare_deviations) / std::numbers::sqrt2) / 2;
}

}  // namespace gfra::core
