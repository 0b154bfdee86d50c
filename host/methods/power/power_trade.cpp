// Gives up a little throughput to save much power. Power is given a price, and each device takes the power
// that earns it most, by the search's best response. The price rises for as long as the loss stays within the
// tolerance. When it goes too far, the last good allocation tries a smaller rise.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/evaluate/evaluate.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/methods/search/anneal.hpp"

namespace gfra::core {
namespace {

/// Measures losses against the start, on frames that neither the moves nor the final score use.
class LossEstimator {
 public:
  LossEstimator(const MethodContext& context, double least_tolerance)
      : scenario_(context.scenario),
        quiet_(context.runtime.monitor),
        runtime_{context.runtime.backends, quiet_} {
    scenario_.traffic = scenario_.training;
    // A log's own frames are all there is to go by, so here they count as the truth.
    if (scenario_.traffic->from_log)
      scenario_.traffic =
          std::make_shared<Traffic>(Traffic::replayed(scenario_.training->listed, scenario_.devices()));
    // An objective that tells devices apart may rest on a few of the packets.
    const double needed = objective_of(scenario_).traits.tells_devices_apart ? 2e5 : 2e3;
    const double packets = std::clamp(needed / std::max(least_tolerance, 1e-9), 2e6, 3e7);
    const u64 pass = std::max(scenario_.traffic->listed.frames(), 1U);
    const u64 frames = static_cast<u64>(std::clamp(packets / scenario_.traffic->mean_active, 64.0, 3e7));
    scoring_ = {{scramble(context.seed.value), context.seed.draw}, {(frames + pass - 1) / pass * pass, {}}};
    scoring_.with_objective = true;
    scoring_.enumerate = Enumerate::if_cheaper;
    start_ = score(*context.start);
    if (const double doubt = 1.5 * half_width(objective_of(scenario_).gain(start_, start_).gain);
        objective_of(scenario_).traits.tells_devices_apart && doubt > least_tolerance)
      quiet_.warn(fmt::format(
          "{}: cleanup can check the objective only to {:.2g}, so it saves little or nothing at a "
          "tolerance of {:g}; raise the tolerance, or remove the objective to go by throughput alone",
          scenario_.name, doubt, least_tolerance));
  }

  [[nodiscard]] Evaluation score(const Allocation& allocation) const {
    return evaluate(scenario_, allocation, scoring_, runtime_);
  }

  /// In the throughput or in the objective, whichever loses more. It has room for about three standard
  /// errors, so that the promise holds on fresh frames.
  [[nodiscard]] double loss(const Allocation& allocation) const {
    const Evaluation evaluation = score(allocation);
    const auto loss_in = [&](const Objective& objective) {
      const Estimate gain = objective.gain(evaluation, start_).gain;
      return 1.5 * half_width(gain) - gain.mean;
    };
    return std::max(loss_in(throughput_objective()), loss_in(objective_of(scenario_)));
  }

  [[nodiscard]] double power(const Allocation& allocation) const {
    return KnownQuantities(scenario_, allocation).average_power;
  }

 private:
  Scenario scenario_;
  PartMonitor quiet_;
  Runtime runtime_;
  Scoring scoring_;
  Evaluation start_;
};

class PowerTrader {
 public:
  PowerTrader(const MethodContext& context, const FramePool& pool, double least_tolerance)
      : context_(context),
        estimator_(context, least_tolerance),
        best_(cleaned(*context.start)),
        samples_per_device_(context.training.effort.value_or(1) *
                            std::clamp(2e6 / context.scenario.devices() /
                                           (best_.repeats() ? pattern_response_cost : slot_response_cost)(
                                               context.scenario, pool.mean_active()),
                                       100.0, 10'000.0)),
        response_((best_.repeats() ? pattern_response : slot_response)(context, pool, best_,
                                                                       {false, context.start->powers})) {
    response_->set_weights(packet_weights(context.scenario, pool));
  }

  /// Carries on from where the last tolerance ended. False if asked to stop.
  bool trade(double tolerance, double share_done, double share) {
    constexpr double kFinestRise = 1.03;
    constexpr double kHighestPrice = 1e4;
    constexpr int kMostRounds = 40;
    double rise = 4;
    for (int round = 0; round < kMostRounds && rise > kFinestRise && price_ < kHighestPrice; ++round) {
      if (context_.runtime.monitor.stop_requested()) return false;
      context_.runtime.monitor.progress("trading power", share_done + share * round / kMostRounds);
      const Allocation trial = respond_to(price_ * rise);
      if (estimator_.loss(trial) <= tolerance && !quiet_.stop_requested()) {
        price_ *= rise;
        if (estimator_.power(trial) < estimator_.power(best_)) best_ = trial;
        continue;
      }
      rise = std::sqrt(rise);
      if (rise <= kFinestRise) go_part_way(trial, tolerance);
    }
    return !quiet_.stop_requested();
  }

  [[nodiscard]] const Allocation& best() const { return best_; }

 private:
  [[nodiscard]] Allocation cleaned(const Allocation& allocation) {
    return can_clean_up(context_.scenario, allocation)
               ? cleanup(context_.scenario, allocation, quiet_).allocation
               : allocation;
  }

  Allocation respond_to(double price) {
    constexpr u32 kSweeps = 3;
    // The price is relative to the mean power, so that it means the same in any network.
    const double mean_share =
        estimator_.power(best_) / context_.scenario.training->mean_active / context_.scenario.max_power;
    response_->restart_from(best_);
    for (u32 step = 0; step < kSweeps * response_->steps_per_sweep() && !quiet_.stop_requested(); ++step)
      response_->step(steps_++, samples_per_device_, price / std::max(mean_share, 1e-30));
    return cleaned(response_->allocation());
  }

  /// Where even the finest rise goes too far, as many devices as the tolerance allows take their new power.
  void go_part_way(const Allocation& too_far, double tolerance) {
    u32 taken = 0;
    for (u32 more = best_.devices() / 2, tries = 0; more > 0 && tries < 6; more /= 2, ++tries) {
      Allocation trial = best_;
      std::copy_n(too_far.powers.begin(), taken + more, trial.powers.begin());
      if (estimator_.loss(trial) > tolerance || quiet_.stop_requested()) continue;
      taken += more;
      if (estimator_.power(trial) < estimator_.power(best_)) best_ = std::move(trial);
    }
  }

  const MethodContext& context_;
  PartMonitor quiet_{context_.runtime.monitor};
  LossEstimator estimator_;
  Allocation best_;
  double samples_per_device_;
  std::unique_ptr<Response> response_;
  double price_ = 1e-4;
  u64 steps_ = 0;
};

}  // namespace

std::vector<MethodResult> trade_throughput_for_power(const MethodContext& context,
                                                     std::span<const double> tolerances) {
  constexpr double kPoolSamples = 50'000;
  const FramePool pool = FramePool::generalised(Observer(context), context, kPoolSamples);
  if (pool.list.frames() == 0) return std::vector<MethodResult>(tolerances.size(), {*context.start});
  const auto least = std::ranges::upper_bound(tolerances, 0.0);
  PowerTrader trader(context, pool, least == tolerances.end() ? 1 : *least);
  std::vector<MethodResult> frontier;
  const double share = 1 / static_cast<double>(tolerances.size());
  for (const double tolerance : tolerances) {
    const bool finished =
        tolerance == 0 || trader.trade(tolerance, share * static_cast<double>(frontier.size()), share);
    frontier.push_back({trader.best(), !finished});
  }
  return frontier;
}

}  // namespace gfra::core
