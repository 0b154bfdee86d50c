// The global optimum of a small fixed network with known activity, or the best found and a bound.

#include <algorithm>
#include <limits>

#include "host/estimators/exact/exact.hpp"
#include "host/methods/optimum/optimum.hpp"
#include "host/methods/optimum/partition.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/methods/search/search.hpp"

namespace gfra::core {
namespace {

/// Up to here the solver is given all the work that it needs.
constexpr u32 kAlwaysCertified = 8;

SubsetLaw true_law(const Traffic& traffic) {
  SubsetLaw law(std::size_t{1} << traffic.devices());
  for_each_independent_law(
      traffic, [&](double weight, std::span<const u32> devices, std::span<const double> chances) {
        std::vector<std::pair<u32, double>> cases{{0, weight}};
        for (std::size_t i = 0; i < devices.size(); ++i) {
          for (std::size_t known = 0, count = cases.size(); known < count; ++known) {
            const std::pair active{cases[known].first | (1U << devices[i]), cases[known].second * chances[i]};
            cases[known].second *= 1 - chances[i];
            if (chances[i] == 1) {
              cases[known] = active;
            } else {
              cases.push_back(active);
            }
          }
        }
        for (const auto& [mask, chance] : cases) law[mask] += chance;
      });
  return law;
}

/// No device does better than to have a slot to itself.
double share_decodable_alone(const Scenario& scenario) {
  double packets = 0;
  for (u32 device = 0; device < scenario.devices(); ++device) {
    if (scenario.power_error_db > 0 || scenario.code ||
        scenario.snr(device, scenario.max_power) > scenario.sinr_threshold)
      packets += scenario.traffic->probabilities[device];
  }
  return std::min(packets / scenario.traffic->mean_active, 1.0);
}

MethodResult search_without_errors(const MethodContext& context) {
  Scenario clear = context.scenario;
  clear.detection = {};
  return search(context.on(clear));
}

}  // namespace

MethodResult optimum(const MethodContext& context) {
  const Scenario& scenario = context.scenario;
  const Traffic& traffic = *scenario.traffic;
  if (!can_prove_optimum(scenario) || scenario.devices() > kMostSolvedDevices ||
      traffic.events.size() > kMostExactEvents) {
    MethodResult result = search_without_errors(context);
    result.certificate = {share_decodable_alone(scenario), false};
    return result;
  }
  const SubsetLaw law = true_law(traffic);
  const bool tiny = scenario.devices() <= kAlwaysCertified;
  std::optional<MethodResult> searched;
  if (!tiny) searched = search_without_errors(context);
  const double work = tiny && !context.training.effort ? std::numeric_limits<double>::max()
                                                       : kSolverWork * context.training.effort.value_or(1);
  const Solved solved =
      solve_partition(context, law, {"proving", work, searched ? &searched->allocation : nullptr});
  // The solver's powers lie on a continuum. Its bound holds for steps too, but its allocation may not survive
  // them.
  const bool stepped = scenario.power_step_db > 0;
  if ((stepped || !solved.allocation) && !searched) searched = search_without_errors(context);
  Allocation best = solved.allocation ? *solved.allocation : searched->allocation;
  for (double& power : best.powers) power = scenario.round_up_to_step(power);
  if (stepped && value_of(scenario, law, searched->allocation) > value_of(scenario, law, best))
    best = searched->allocation;
  if (solved.allocation) best = cleanup(scenario, std::move(best), no_monitor()).allocation;

  // An allocation may also decode inside the margin, which the solver does not count on.
  const double reached = value_of(scenario, law, best) / traffic.mean_active + kPowerPrice;
  const double bound =
      std::min(std::max(solved.upper_bound / traffic.mean_active, reached), share_decodable_alone(scenario));
  return {std::move(best), context.runtime.monitor.stop_requested(),
          Certificate{bound, (solved.complete && !stepped) || bound <= reached + kPowerPrice}};
}

}  // namespace gfra::core
