#include "host/methods/search/levelling.hpp"

#include <algorithm>
#include <numeric>

#include "host/methods/pool_scorer.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

/// The soft minimum is of e to the power of minus its sharpness times each device's share.
constexpr struct {
  double most_sharpness = 40;
  double sharpness_per_root_sample = 0.7;  ///< Any sharper, and the noise in the shares would rule it.
  double steering = 0.35;  ///< The response's weights are flatter, since it takes them as fixed over a move.
} kSoftMinimum;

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

class Leveller {
  template <class Use>
  decltype(auto) with_state(const Use& use) {
    return use(counters_, best_.powers, best_.choices, best_.patterns.offsets, best_.patterns.devices);
  }

 public:
  Leveller(const MethodContext& context, const FramePool& pool, Allocation start, const Levelling& plan)
      : context_(context),
        pool_(pool),
        plan_(plan),
        sharpness_(std::min(kSoftMinimum.most_sharpness,
                            kSoftMinimum.sharpness_per_root_sample * std::sqrt(plan.samples_to_judge))),
        stage_(start.has_patterns() ? "levelling patterns" : "levelling"),
        base_worths_(packet_worths(context.scenario, pool)),
        best_(std::move(start)) {
    const std::vector<double> saved = context.saved(stage_);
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
        if (!context_.checkpoint_and_continue(stage_, ++step_ / steps, state)) return {best_, true};
      }
    } catch (const Interrupted&) {
      // The step has changed nothing, so this saves what there was before it.
      static_cast<void>(context_.checkpoint_and_continue(stage_, step_ / steps, state));
      return {best_, true};
    }
    return {best_};
  }

 private:
  using Shares = std::vector<double>;

  /// Each step judges on other frames and other random numbers, so that none are learnt by heart.
  [[nodiscard]] PoolScorer judge_for(u64 number) const {
    const double packets = plan_.samples_to_judge * best_.devices();
    MethodContext reseeded = context_.without_curve();
    reseeded.seed.value = scramble(reseeded.seed.value) + number;
    FrameList frames;
    for (u32 frame = HostRandom(context_.seed.stream(Role::start), number, 6).below(pool_.list.frames());
         frames.frames() < pool_.list.frames() && static_cast<double>(frames.devices.size()) < packets;
         ++frame)
      frames.append(pool_.list[frame % pool_.list.frames()]);
    return {reseeded, std::move(frames), packets};
  }

  /// Not one that did not send, nor one that is out of range.
  [[nodiscard]] bool counts(const Shares& shares, u32 device) const {
    return base_worths_[device] != 0 && !std::isnan(shares[device]);
  }

  [[nodiscard]] double penalty(const Shares& shares, u32 device) const {
    return counts(shares, device) ? portable_exp(-sharpness_ * shares[device]) : 0;
  }

  /// The response's move, when a device's success counts for more the nearer that it is to being the worst.
  const Allocation& respond(u64 number, const Shares& shares) {
    double sum = 0;
    double count = 0;
    double worst = 1;
    for (u32 device = 0; device < shares.size(); ++device) {
      if (!counts(shares, device)) continue;
      sum += shares[device];
      ++count;
      worst = std::min(worst, shares[device]);
    }
    std::vector<double> worths = base_worths_;
    for (u32 device = 0; device < worths.size() && count > 0; ++device) {
      const double lead = (counts(shares, device) ? shares[device] : sum / count) - worst;
      worths[device] *= portable_exp(-kSoftMinimum.steering * sharpness_ * lead);
    }
    response_->set_worths(worths);
    response_->restart_from(best_);
    response_->step(number, plan_.samples_to_move, 0);
    return response_->allocation();
  }

  void take_step(u64 number) {
    const PoolScorer judge = judge_for(number);
    const Shares before = judge.score(best_).device_shares;
    const Allocation& moved = respond(number, before);
    const Shares after = judge.score(moved).device_shares;
    SlotGroups groups(best_, moved);
    std::vector<double> changes(best_.slots);
    for (u32 device = 0; device < before.size(); ++device)
      changes[groups.of_device(best_, device)] += penalty(after, device) - penalty(before, device);
    if (best_.has_patterns() && changes[0] < 0) best_ = moved;
    for (u32 device = 0; device < before.size() && !best_.has_patterns(); ++device) {
      if (changes[groups.of_device(best_, device)] >= 0) continue;
      best_.choices[device] = moved.choices[device];
      best_.powers[device] = moved.powers[device];
    }
  }

  const MethodContext& context_;
  const FramePool& pool_;
  Levelling plan_;
  double sharpness_;
  const char* stage_;
  std::vector<double> base_worths_;
  std::unique_ptr<Response> response_;

  std::array<double, 2> counters_{};
  double& step_ = counters_[1];
  Allocation best_;
};

}  // namespace

MethodResult level_devices(const MethodContext& context, const FramePool& pool, Allocation start,
                           const Levelling& plan) {
  if (pool.list.frames() == 0) return {std::move(start)};
  return Leveller(context, pool, std::move(start), plan).run();
}

}  // namespace gfra::core
