#include "host/optimize/partition.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "host/evaluate/exact.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

constexpr double kNothing = -1e30;
constexpr double kTie = 1e-14;

std::vector<u32> devices_in(u32 mask) {
  std::vector<u32> devices;
  for (; mask != 0; mask &= mask - 1) devices.push_back(static_cast<u32>(std::countr_zero(mask)));
  return devices;
}

std::vector<double> marginals(const SubsetLaw& law, u32 devices) {
  std::vector<double> activity(devices);
  for (u32 mask = 0; mask < law.size(); ++mask) {
    for (const u32 device : devices_in(mask)) activity[device] += law[mask];
  }
  return activity;
}

/// Calls `visit(part)` for each subset of `mask` that holds its lowest device.
void for_each_part(u32 mask, const auto& visit) {
  const u32 first = mask & (~mask + 1);
  const u32 others = mask - first;
  for (u32 rest = others;; rest = (rest - 1) & others) {
    visit(first | rest);
    if (rest == 0) return;
  }
}

/// [k][mask]: the most that the devices of `mask` are worth in k slots, given each set's worth in one.
std::vector<std::vector<double>> best_partitions(std::span<const double> worth, u32 slots) {
  std::vector<std::vector<double>> best(slots + 1, std::vector(worth.size(), kNothing));
  for (u32 k = 0; k <= slots; ++k) {
    best[k][0] = 0;
    for (u32 mask = 1; k > 0 && mask < worth.size(); ++mask) {
      for_each_part(mask, [&](u32 part) {
        best[k][mask] = std::max(best[k][mask], worth[part] + best[k - 1][mask - part]);
      });
    }
  }
  return best;
}

/// Solves sets from the smallest up, and only those that could still be part of a better partition.
class PartitionSolver {
 public:
  PartitionSolver(const Task& task, const SubsetLaw& law, SolverLimits limits)
      : task_(task),
        scenario_(task.scenario),
        law_(law),
        devices_(scenario_.devices()),
        slots_(std::min(scenario_.slots, devices_)),
        everyone_(static_cast<u32>(law.size() - 1)),
        activity_(marginals(law, devices_)),
        least_(least_powers(scenario_)),
        to_beat_(limits.to_beat != nullptr ? value_of(scenario_, law, *limits.to_beat) : kNothing),
        allowance_(limits.work),
        ceilings_(law.size()),
        solutions_(law.size()) {
    for (u32 mask = 0; mask <= everyone_; ++mask) {
      for (const u32 device : devices_in(mask))
        ceilings_[mask] += activity_[device] * (1 - kPowerPrice * least_[device] / scenario_.max_power);
    }
  }

  Solved solve() {
    double best = to_beat_;
    double bound = ceilings_.back();
    for (u32 size = 1; size <= devices_ + 1; ++size) {
      const auto hoped = best_partitions(ceilings_, slots_);
      bound = hoped[slots_].back();
      if (bound <= best + kTie || size > devices_) break;
      solve_sets(size, hoped[slots_ - 1], best);
      best = std::max(best, best_partitions(achieved(), slots_)[slots_].back());
      task_.runtime.monitor.progress("solving", 1.0 * size / devices_);
    }
    const double whole_price = kPowerPrice * std::accumulate(activity_.begin(), activity_.end(), 0.0);
    return {best > to_beat_ + kTie ? std::optional(assemble()) : std::nullopt,
            std::max(bound, best) + whole_price, bound <= best + 1e-3 * whole_price + kTie};
  }

 private:
  [[nodiscard]] std::vector<double> achieved() const {
    std::vector<double> values;
    values.reserve(solutions_.size());
    for (const SlotSolution& solution : solutions_)
      values.push_back(solution.found ? solution.value : kNothing);
    return values;
  }

  void solve_sets(u32 size, std::span<const double> rest, double best) {
    constexpr u32 kAlwaysSolved = 4;  // They are cheap, and tighten the bounds on all larger sets.
    const auto floor_of = [&](u32 mask) {
      return size <= kAlwaysSolved ? kNothing : std::max(best - rest[everyone_ - mask], kNothing);
    };
    std::vector<u32> sets;
    for (u32 mask = 1; mask <= everyone_; ++mask) {
      const bool fits = size <= kAlwaysSolved || rest[everyone_ - mask] > kNothing / 2;
      if (static_cast<u32>(std::popcount(mask)) == size && fits && ceilings_[mask] > floor_of(mask) + kTie)
        sets.push_back(mask);
    }
    // Each set gets an equal share of the work, and those that need more share what the others left.
    for (int round = 0; round < 3 && !sets.empty(); ++round) {
      const double share = std::max(allowance_, 0.0) / static_cast<double>(sets.size()) /
                               (sets.size() > 1 && round < 2 ? 2 : 1) +
                           kLeastWork;
      parallel_for(sets.size(), [&](std::size_t item, unsigned /*worker*/) {
        SlotSolution& solution = solutions_[sets[item]];
        const SlotSolution better =
            solve_slot(problem_of(sets[item]), solution.found ? solution.value : floor_of(sets[item]), share,
                       task_.runtime.monitor);
        solution = better.found || !solution.found
                       ? better
                       : SlotSolution{true,        solution.value, better.upper_bound, better.complete,
                                      better.work, solution.snr};
      });
      for (const u32 mask : sets) {
        allowance_ -= solutions_[mask].work;
        ceilings_[mask] = std::min(ceilings_[mask], solutions_[mask].upper_bound);
      }
      std::erase_if(sets, [&](u32 mask) { return solutions_[mask].complete || allowance_ <= 0; });
    }
    // Taking devices out of a slot never harms the others, so a set is worth at most its parts.
    for (u32 mask = 1; mask <= everyone_; ++mask) {
      for_each_part(mask, [&](u32 part) {
        ceilings_[mask] = std::min(ceilings_[mask], ceilings_[part] + ceilings_[mask - part]);
      });
    }
  }

  [[nodiscard]] SlotProblem problem_of(u32 mask) const {
    const std::vector<u32> devices = devices_in(mask);
    SlotProblem problem;
    problem.size = static_cast<u32>(devices.size());
    problem.threshold = scenario_.sinr_threshold * (1 + kMargin);
    std::vector<u32> wide_masks{0};
    for (u32 i = 0; i < problem.size; ++i) {
      problem.least.at(i) = scenario_.snr(devices[i], least_[devices[i]]);
      problem.most.at(i) = scenario_.snr(devices[i], scenario_.max_power);
      problem.price.at(i) = kPowerPrice * activity_[devices[i]] / problem.most.at(i);
      for (u32 j = 0; j < problem.size; ++j)
        problem.leakage.at(i).at(j) = scenario_.leakage(devices[i], devices[j]);
      for (std::size_t rest = 0, count = wide_masks.size(); rest < count; ++rest)
        wide_masks.push_back(wide_masks[rest] | (1U << devices[i]));
    }
    const u32 outside = everyone_ - mask;
    for (const u32 inside : wide_masks) {
      double chance = law_[inside];
      for (u32 others = outside; others != 0; others = (others - 1) & outside)
        chance += law_[inside | others];
      problem.law.push_back(chance);
      problem.ceilings.push_back(ceilings_[inside]);
    }
    return problem;
  }

  [[nodiscard]] Allocation assemble() const {
    const std::vector<double> worth = achieved();
    const auto best = best_partitions(worth, slots_);
    std::vector<u32> slots(devices_);
    std::vector<double> powers(devices_);
    for (u32 left = everyone_, k = slots_; left != 0; --k) {
      u32 chosen = 0;
      for_each_part(left, [&](u32 part) {
        chosen = worth[part] + best[k - 1][left - part] == best[k][left] ? part : chosen;
      });
      u32 i = 0;
      for (const u32 device : devices_in(chosen)) {
        slots[device] = slots_ - k;
        powers[device] = std::clamp(solutions_[chosen].snr.at(i++) / scenario_.snr(device, 1), least_[device],
                                    scenario_.max_power);
      }
      left -= chosen;
    }
    return Allocation::one_slot(scenario_.slots, std::move(slots), std::move(powers));
  }

  static constexpr double kLeastWork = 1e4;

  const Task& task_;
  const Scenario& scenario_;
  const SubsetLaw& law_;
  u32 devices_;
  u32 slots_;
  u32 everyone_;
  std::vector<double> activity_;
  std::vector<double> least_;
  double to_beat_;
  double allowance_;
  std::vector<double> ceilings_;         ///< By set: a bound on its worth in one slot.
  std::vector<SlotSolution> solutions_;  ///< By set.
};

}  // namespace

u32 mask_of(std::span<const u32> devices) {
  u32 mask = 0;
  for (const u32 device : devices) mask |= 1U << device;
  return mask;
}

Solved solve_partition(const Task& task, const SubsetLaw& law, SolverLimits limits) {
  return PartitionSolver(task, law, limits).solve();
}

double value_of(const Scenario& scenario, const SubsetLaw& law, const Allocation& allocation) {
  double value = 0;
  for (u32 mask = 1; mask < law.size(); ++mask) {
    if (law[mask] == 0) continue;
    const std::vector<u32> devices = devices_in(mask);
    value += law[mask] * decoded_in_frame(scenario, allocation, devices);
    for (const u32 device : devices)
      value -= law[mask] * kPowerPrice * allocation.powers[device] / scenario.max_power;
  }
  return value;
}

}  // namespace gfra::core
