#include "host/methods/search/checked_moves.hpp"

#include <algorithm>
#include <numeric>

#include "host/methods/search/starts.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

/// Slots that a step's moves have tied together, so that those moves stand or fall as one.
class SlotGroups {
 public:
  SlotGroups(const Allocation& before, const Allocation& after) : parents_(before.slots) {
    if (before.has_patterns()) return;  // Cancellation ties them all.
    std::iota(parents_.begin(), parents_.end(), 0);
    for (u32 device = 0; device < before.devices(); ++device)
      parents_[of_slot(before.choices[device])] = of_slot(after.choices[device]);
  }

  u32 of_device(const Allocation& allocation, u32 device) {
    return allocation.has_patterns() ? 0 : of_slot(allocation.choices[device]);
  }

 private:
  u32 of_slot(u32 slot) {
    while (parents_[slot] != slot) slot = parents_[slot] = parents_[parents_[slot]];
    return slot;
  }

  std::vector<u32> parents_;
};

/// Gives each slot at most one change: a device leaves it for another, swaps with one there, or alters its
/// power.
Allocation with_random_moves(const Scenario& scenario, Allocation allocation, HostRandom random) {
  std::vector<u32> order(allocation.devices());
  std::iota(order.begin(), order.end(), 0);
  random.shuffle(order);
  std::vector<bool> touched(allocation.slots);
  for (const u32 device : order) {
    const u32 from = allocation.choices[device];
    if (touched[from]) continue;
    const bool new_power = scenario.has_powers() && random.below(2) == 0;
    const u32 to = new_power && random.below(2) == 0 ? from : random.below(allocation.slots);
    if (touched[to]) continue;
    touched[from] = touched[to] = true;
    if (new_power)
      allocation.powers[device] *=
          portable_exp(random.below(2) == 0 ? random.uniform() - 0.5 : 6 * random.uniform() - 3);
    const auto other = std::ranges::find_if(order, [&](u32 each) { return allocation.choices[each] == to; });
    if (other != order.end() && random.below(2) == 0) allocation.choices[*other] = from;
    allocation.choices[device] = to;
  }
  allocation.powers = allowed_powers(scenario, std::move(allocation.powers));
  return allocation;
}

class MoveChecker {
  template <class Use>
  decltype(auto) with_state(const Use& use) {
    return use(counters_, best_.powers, best_.choices, best_.patterns.offsets, best_.patterns.devices);
  }

 public:
  MoveChecker(const MethodContext& context, const FramePool& pool, Allocation start, const CheckedSteps& plan,
              const std::optional<RunDesign>& runs)
      : context_(context),
        pool_(pool),
        plan_(plan),
        runs_(runs),
        base_weights_(packet_weights(context.scenario, pool)),
        best_(std::move(start)) {
    const std::vector<double> saved = context.saved(plan_.stage);
    // The patterns may have grown or shrunk, so a state starts with their size.
    if (!saved.empty() && best_.has_patterns())
      best_.patterns.devices.resize(static_cast<std::size_t>(saved[0]));
    with_state([&](auto&... arrays) { unpack_state(saved, arrays...); });
    response_ = (best_.has_patterns() ? pattern_response : slot_response)(
        context, pool, best_, {true, std::vector(best_.devices(), context.scenario.max_power)});
  }

  MethodResult run() {
    const auto steps = static_cast<double>(plan_.steps);
    const auto state = [&] {
      counters_[0] = static_cast<double>(best_.patterns.devices.size());
      return with_state([](const auto&... arrays) { return pack_state(arrays...); });
    };
    try {
      while (step_ < steps) {
        take_step(static_cast<u64>(step_));
        if (!context_.checkpoint_and_continue(plan_.stage, ++step_ / steps, state)) return {best_, true};
      }
    } catch (const Interrupted&) {
      // The step has changed nothing, so this saves what there was before it.
      static_cast<void>(context_.checkpoint_and_continue(plan_.stage, step_ / steps, state));
      return {best_, true};
    }
    return {best_};
  }

 private:
  /// Each step judges on other frames and other random numbers, so that none are learnt by heart.
  [[nodiscard]] PoolScorer judge_for(u64 number) const {
    const double packets = plan_.samples_to_judge * best_.devices();
    MethodContext reseeded = context_.without_curve();
    reseeded.seed.value = scramble(reseeded.seed.value) + number;
    if (runs_) return {reseeded, runs_->first_look, runs_};
    FrameList frames;
    for (u32 frame = HostRandom(context_.seed.stream(Role::start), number, 6).below(pool_.list.frames());
         frames.frames() < pool_.list.frames() && static_cast<double>(frames.devices.size()) < packets;
         ++frame)
      frames.append(pool_.list[frame % pool_.list.frames()]);
    return {reseeded, std::move(frames), packets};
  }

  Allocation propose(u64 number, const Evaluation& now) {
    if (plan_.random_every != 0 && number % plan_.random_every == 0 && !best_.has_patterns())
      return with_random_moves(context_.scenario, best_,
                               HostRandom(context_.seed.stream(Role::start), number, 7));
    std::vector<double> weights = objective_.marginal_weights(now);
    for (u32 device = 0; device < base_weights_.size(); ++device) weights[device] *= base_weights_[device];
    response_->set_weights(weights);
    response_->restart_from(best_);
    response_->step(number, plan_.samples_to_move, 0);
    return response_->allocation();
  }

  void take_step(u64 number) {
    const PoolScorer judge = judge_for(number);
    const Evaluation now = judge.score(best_);
    const Allocation moved = propose(number, now);
    if (moved == best_) return;
    const std::vector<double> before = objective_.device_costs(context_.scenario, now);
    const std::vector<double> after = objective_.device_costs(context_.scenario, judge.score(moved));
    SlotGroups groups(best_, moved);
    std::vector<double> changes(best_.slots);
    for (u32 device = 0; device < before.size(); ++device)
      changes[groups.of_device(best_, device)] += after[device] - before[device];
    if (best_.has_patterns() && changes[0] < 0) best_ = moved;
    for (u32 device = 0; device < before.size() && !best_.has_patterns(); ++device) {
      if (changes[groups.of_device(best_, device)] >= 0) continue;
      best_.choices[device] = moved.choices[device];
      best_.powers[device] = moved.powers[device];
    }
  }

  const MethodContext& context_;
  const Objective& objective_ = objective_of(context_.scenario);
  const FramePool& pool_;
  const CheckedSteps& plan_;
  const std::optional<RunDesign>& runs_;
  std::vector<double> base_weights_;
  std::unique_ptr<Response> response_;

  std::array<double, 2> counters_{};
  double& step_ = counters_[1];
  Allocation best_;
};

}  // namespace

MethodResult take_checked_steps(const MethodContext& context, const FramePool& pool, Allocation start,
                                const CheckedSteps& plan, const std::optional<RunDesign>& runs) {
  if (pool.list.frames() == 0) return {std::move(start)};
  return MoveChecker(context, pool, std::move(start), plan, runs).run();
}

}  // namespace gfra::core
