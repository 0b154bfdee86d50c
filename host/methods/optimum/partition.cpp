#include "host/methods/optimum/partition.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <numeric>

#include "host/estimators/exact/exact.hpp"
#include "host/receiver/ordered_mrc.hpp"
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
std::vector<std::vector<double>> best_partitions(std::span<const double> value, u32 slots) {
  std::vector<std::vector<double>> best(slots + 1, std::vector(value.size(), kNothing));
  for (u32 k = 0; k <= slots; ++k) {
    best[k][0] = 0;
    for (u32 mask = 1; k > 0 && mask < value.size(); ++mask) {
      for_each_part(mask, [&](u32 part) {
        best[k][mask] = std::max(best[k][mask], value[part] + best[k - 1][mask - part]);
      });
    }
  }
  return best;
}

/// Solves sets from the smallest up, and only those that could still be part of a better partition.
class PartitionSolver {
 public:
  PartitionSolver(const MethodContext& context, const SubsetLaw& law, SolverJob job)
      : context_(context),
        scenario_(context.scenario),
        law_(law),
        devices_(scenario_.devices()),
        slots_(std::min(scenario_.slots, devices_)),
        everyone_(static_cast<u32>(law.size() - 1)),
        activity_(marginals(law, devices_)),
        least_(least_powers(scenario_)),
        stage_(job.stage),
        to_beat_(job.to_beat != nullptr ? value_of(scenario_, law, *job.to_beat) : kNothing),
        stopped_(context.runtime.monitor.stop_requested()),
        allowance_(job.work),
        ceilings_(law.size()),
        solutions_(law.size()) {
    if (restore(context.saved(stage_))) return;
    for (u32 mask = 0; mask <= everyone_; ++mask) {
      for (const u32 device : devices_in(mask))
        ceilings_[mask] += activity_[device] * (1 - kPowerPrice * least_[device] / scenario_.max_power);
    }
  }

  Solved solve() {
    for (;;) {
      while (!open_.empty()) take_turn();
      bound_sets_by_their_parts();
      const double best = std::max(to_beat_, best_partitions(achieved(), slots_)[slots_].back());
      const auto bounds = best_partitions(ceilings_, slots_);
      const double bound = bounds[slots_].back();
      if (bound <= best + kTie || size_ == devices_) return conclusion(best, bound);
      open_next_size(bounds[slots_ - 1], best);
    }
  }

 private:
  [[nodiscard]] std::vector<double> achieved() const {
    std::vector<double> values;
    values.reserve(solutions_.size());
    for (const SlotSolution& solution : solutions_)
      values.push_back(solution.found ? solution.value : kNothing);
    return values;
  }

  [[nodiscard]] Solved conclusion(double best, double bound) const {
    const double whole_price = kPowerPrice * std::accumulate(activity_.begin(), activity_.end(), 0.0);
    return {best > to_beat_ + kTie ? std::optional(assemble()) : std::nullopt,
            std::max(bound, best) + whole_price, !stopped_ && bound <= best + 1e-3 * whole_price + kTie};
  }

  /// `rest`, by set, is the most that it could be worth in the other slots.
  void open_next_size(std::span<const double> rest, double best) {
    constexpr u32 kAlwaysSolved = 4;  // They are cheap, and tighten the bounds on all larger sets.
    const bool always = ++size_ <= kAlwaysSolved;
    for (u32 mask = 1; mask <= everyone_; ++mask) {
      if (static_cast<u32>(std::popcount(mask)) != size_) continue;
      const double others = rest[everyone_ - mask];
      solutions_[mask].value = always ? kNothing : std::max(best - others, kNothing);
      if ((always || others > kNothing / 2) && ceilings_[mask] > solutions_[mask].value + kTie)
        open_.push_back(mask);
    }
  }

  /// The open sets share a second or so of work equally.
  void take_turn() {
    constexpr double kTurnWork = 3e8;
    constexpr double kLeastWork = 1e4;
    const double share =
        (stopped_ ? 0 : std::clamp(allowance_, 0.0, kTurnWork)) / static_cast<double>(open_.size()) +
        kLeastWork;
    std::vector<double> spent(open_.size());
    parallel_for(open_.size(), [&](std::size_t item, unsigned /*worker*/) {
      spent[item] = advance_slot(problem_of(open_[item]), share, solutions_[open_[item]]);
    });
    allowance_ -= std::accumulate(spent.begin(), spent.end(), 0.0);
    for (const u32 mask : open_) ceilings_[mask] = std::min(ceilings_[mask], solutions_[mask].upper_bound);
    std::erase_if(open_, [&](u32 mask) { return solutions_[mask].complete || allowance_ <= 0 || stopped_; });
    stopped_ = stopped_ ||
               !context_.checkpoint_and_continue(stage_, 1.0 * size_ / devices_, [&] { return state(); });
  }

  /// Taking devices out of a slot never harms the others, so a set is worth at most its parts.
  void bound_sets_by_their_parts() {
    for (u32 mask = 1; mask <= everyone_; ++mask) {
      for_each_part(mask, [&](u32 part) {
        ceilings_[mask] = std::min(ceilings_[mask], ceilings_[part] + ceilings_[mask - part]);
      });
    }
  }

  [[nodiscard]] std::size_t solution_bytes() const { return std::span(solutions_).size_bytes(); }

  /// A checkpoint: the solutions' bytes, then the size, the allowance, the ceilings and the open sets.
  [[nodiscard]] std::vector<double> state() const {
    std::vector<double> state(solution_bytes() / sizeof(double));
    std::memcpy(state.data(), solutions_.data(), solution_bytes());
    state.insert(state.end(), {1.0 * size_, allowance_});
    state.insert(state.end(), ceilings_.begin(), ceilings_.end());
    state.insert(state.end(), open_.begin(), open_.end());
    return state;
  }

  bool restore(std::span<const double> state) {
    if (state.size() < solution_bytes() / sizeof(double) + 2 + ceilings_.size()) return false;
    std::memcpy(static_cast<void*>(solutions_.data()), state.data(), solution_bytes());
    state = state.subspan(solution_bytes() / sizeof(double));
    size_ = static_cast<u32>(state[0]);
    allowance_ = state[1];
    std::ranges::copy(state.subspan(2, ceilings_.size()), ceilings_.begin());
    for (const double mask : state.subspan(2 + ceilings_.size())) open_.push_back(static_cast<u32>(mask));
    return true;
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
        problem.leakage.at(i).at(j) = ordered_mrc::leakage(scenario_, devices[i], devices[j]);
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
    const std::vector<double> value = achieved();
    const auto best = best_partitions(value, slots_);
    std::vector<u32> slots(devices_);
    std::vector<double> powers(devices_);
    for (u32 left = everyone_, k = slots_; left != 0; --k) {
      u32 chosen = 0;
      for_each_part(left, [&](u32 part) {
        chosen = value[part] + best[k - 1][left - part] == best[k][left] ? part : chosen;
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

  const MethodContext& context_;
  const Scenario& scenario_;
  const SubsetLaw& law_;
  u32 devices_;
  u32 slots_;
  u32 everyone_;
  std::vector<double> activity_;
  std::vector<double> least_;
  const char* stage_;
  double to_beat_;
  bool stopped_;  ///< Then the larger sets get only a glance, so that there is an allocation to return.

  u32 size_ = 0;           ///< Of the sets that are being solved...
  std::vector<u32> open_;  ///< ...and which those are.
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

Solved solve_partition(const MethodContext& context, const SubsetLaw& law, SolverJob job) {
  return PartitionSolver(context, law, job).solve();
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
