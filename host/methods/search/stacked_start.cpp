#include "host/methods/search/stacked_start.hpp"

#include <algorithm>
#include <numeric>

#include "host/base/host_random.hpp"
#include "host/receiver/ordered_mrc.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {
namespace {

using Vector = std::vector<std::complex<double>>;

/// For each slot, `count` random orthonormal vectors, by Gram and Schmidt's method.
std::vector<Vector> random_beams(const MethodContext& context, u32 count) {
  std::vector<Vector> beams;
  for (u32 slot = 0; slot < context.scenario.slots; ++slot) {
    HostRandom random(context.seed.stream(Role::start), slot, 3);
    for (u32 done = 0; done < count; ++done) {
      Vector beam(context.scenario.antennas);
      for (std::complex<double>& entry : beam) entry = random.gaussian();
      for (const Vector& earlier : std::span(beams).last(done)) {
        const std::complex<double> along = inner_product(earlier, beam);
        for (std::size_t i = 0; i < beam.size(); ++i) beam[i] -= along * earlier[i];
      }
      const double length = std::sqrt(inner_product(beam, beam).real());
      for (std::complex<double>& entry : beam) entry /= length;
      beams.push_back(std::move(beam));
    }
  }
  return beams;
}

/// A slot that a device might take, and the share of its power that the slot's beam would collect.
struct FittingSlot {
  u32 slot;
  float fit;
};

/// Fits do not depend on the stack, so they are worked out once, and only the best few slots are kept.
constexpr u32 kShortlist = 10;

/// [device][axis][entry]. With one axis all slots fit alike, and a device gets a random few.
std::vector<FittingSlot> shortlists(const MethodContext& context, u32 axes, u32 listed) {
  constexpr double kMostProducts = 4e6;
  const Scenario& scenario = context.scenario;
  const u32 slots = scenario.slots;
  const std::vector<Vector> beams = random_beams(context, axes);
  const auto tried = static_cast<u32>(
      std::clamp<double>(axes == 1 ? 0 : kMostProducts / scenario.devices() / axes, listed, slots));
  std::vector<FittingSlot> lists(std::size_t{scenario.devices()} * axes * listed);
  parallel_slices(scenario.devices(), 256, [&](std::size_t first, std::size_t end) {
    std::vector<FittingSlot> all(tried);
    for (auto device = static_cast<u32>(first); device < end; ++device) {
      const u32 first_slot = HostRandom(context.seed.stream(Role::start), device, 4).below(slots);
      const double inverse_gain = axes == 1 ? 0 : 1 / std::max(scenario.steady_gain(device), 1e-300);
      for (u32 axis = 0; axis < axes; ++axis) {
        for (u32 i = 0; i < tried; ++i) {
          const u32 slot = (first_slot + i * (slots / tried)) % slots;
          all[i] = {slot, axes == 1
                              ? 0
                              : static_cast<float>(inverse_gain * std::norm(inner_product(
                                                                      beams[std::size_t{slot} * axes + axis],
                                                                      scenario.coefficients_of(device))))};
        }
        const std::span list = std::span(lists).subspan((std::size_t{device} * axes + axis) * listed, listed);
        std::ranges::partial_sort_copy(all, list, [](FittingSlot a, FittingSlot b) {
          return a.fit != b.fit ? a.fit > b.fit : a.slot < b.slot;
        });
      }
    }
  });
  return lists;
}

/// What a stack looks like.
struct Stack {
  u32 classes = 4;
  double taper = 1;         ///< Each class has this share of the traffic of the one below.
  double leakage = 0.04;    ///< What is allowed for between different beams.
  double crowding = 0.3;    ///< A class bears the loudest of those below it, and this share of the rest.
  double margin = 1;        ///< A factor on each class's power.
  double load_price = 0.2;  ///< How much of its fit to a beam a device gives up, to avoid a slot's fair load.

  bool operator==(const Stack&) const = default;
};

class StackBuilder {
 public:
  StackBuilder(const MethodContext& context, const FramePool& pool)
      : scenario_(context.scenario),
        pool_(pool),
        axes_(scenario_.coefficients.empty() ? 1 : scenario_.antennas),
        listed_(std::min(kShortlist, scenario_.slots)),
        shortlists_(shortlists(context, axes_, listed_)),
        busiest_first_(pool.busiest_first()),
        strongest_first_(busiest_first_) {
    std::ranges::stable_sort(strongest_first_, {}, [&](u32 device) { return lone_powers_[device]; });
  }

  [[nodiscard]] bool has_beams() const { return axes_ > 1; }

  [[nodiscard]] Allocation build(const Stack& stack) {
    const std::vector<double> levels = levels_of(stack);
    const std::vector<u32> class_of = classes_of(stack, levels);
    std::vector<double> powers(scenario_.devices());
    for (u32 device = 0; device < powers.size(); ++device)
      powers[device] = scenario_.round_up_to_step(std::clamp(levels[class_of[device]] * lone_powers_[device],
                                                             least_powers_[device], scenario_.max_power));
    // Most settings change only the powers.
    if (class_of != last_classes_ || stack.load_price != last_load_price_)
      last_slots_ = slots_of(stack, class_of);
    last_classes_ = class_of;
    last_load_price_ = stack.load_price;
    return Allocation::one_slot(scenario_.slots, last_slots_, std::move(powers));
  }

 private:
  /// By class, from the lowest: its received power, in units of one that is just decoded alone.
  [[nodiscard]] std::vector<double> levels_of(const Stack& stack) const {
    std::vector<double> levels{stack.margin};
    for (u32 own = 1; own < stack.classes; ++own) {
      double loudest = 0;
      double sum = 0;
      for (u32 below = 0; below < own; ++below) {
        const double interference = levels[below] * ((own - below) % axes_ == 0 ? 1 : stack.leakage);
        loudest = std::max(loudest, interference);
        sum += interference;
      }
      const double needed =
          stack.margin * (1 + scenario_.sinr_threshold * std::lerp(loudest, sum, stack.crowding));
      levels.push_back(std::max(needed, levels.back() * (1 + kMargin)));
    }
    return levels;
  }

  /// The strongest devices fill the highest class, as far as they can reach its power.
  [[nodiscard]] std::vector<u32> classes_of(const Stack& stack, std::span<const double> levels) const {
    std::vector<u32> class_of(scenario_.devices());
    auto next = strongest_first_.begin();
    double left = pool_.mean_active();
    for (u32 own = stack.classes - 1; own > 0; --own) {
      double shares = 1;
      for (u32 below = 0; below < own; ++below) shares = 1 + shares / stack.taper;
      const double until = left - left / shares;
      for (; next != strongest_first_.end() && left > until &&
             levels[own] * lone_powers_[*next] <= scenario_.max_power;
           ++next) {
        class_of[*next] = own;
        left -= pool_.shares[*next];
      }
    }
    return class_of;
  }

  /// Each device takes the slot whose beam for its class fits it best, at a price for the traffic that is
  /// there.
  [[nodiscard]] std::vector<u32> slots_of(const Stack& stack, std::span<const u32> class_of) const {
    const u32 slots = scenario_.slots;
    std::vector<double> traffic(stack.classes, 1e-300);
    for (u32 device = 0; device < class_of.size(); ++device)
      traffic[class_of[device]] += pool_.shares[device];
    std::vector<double> loads(std::size_t{stack.classes} * slots);  // Over what is fair.
    std::vector<u32> slot_of(class_of.size());
    // A second pass lets the first devices choose again, now that they can see the loads.
    for (u32 pass = 0; pass < 2; ++pass) {
      for (const u32 device : busiest_first_) {
        const u32 own = class_of[device];
        const std::span its_loads = std::span(loads).subspan(std::size_t{own} * slots, slots);
        const std::span shortlist =
            std::span(shortlists_).subspan((std::size_t{device} * axes_ + own % axes_) * listed_, listed_);
        if (pass > 0) its_loads[slot_of[device]] -= pool_.shares[device] * slots / traffic[own];
        double best = -HUGE_VAL;
        for (const auto [slot, fit] : shortlist) {
          const double weight = fit - stack.load_price * its_loads[slot];
          slot_of[device] = weight > best ? slot : slot_of[device];
          best = std::max(best, weight);
        }
        its_loads[slot_of[device]] += pool_.shares[device] * slots / traffic[own];
      }
    }
    return slot_of;
  }

  [[nodiscard]] std::vector<double> lone_powers() const {
    std::vector<double> powers(scenario_.devices());
    for (u32 device = 0; device < powers.size(); ++device)
      powers[device] = scenario_.sinr_threshold * (1 + kMargin) / std::max(scenario_.snr(device, 1), 1e-300);
    return powers;
  }

  const Scenario& scenario_;
  const FramePool& pool_;
  u32 axes_;
  u32 listed_;
  std::vector<FittingSlot> shortlists_;  ///< [device][axis][entry].
  std::vector<u32> busiest_first_;
  std::vector<u32> strongest_first_;
  std::vector<double> lone_powers_ = lone_powers();
  std::vector<double> least_powers_ = least_powers(scenario_);
  std::vector<u32> last_classes_;
  double last_load_price_ = 0;
  std::vector<u32> last_slots_;
};

/// Improves one setting at a time, twice over.
Stack tune_stack(StackBuilder& builder, const PoolScorer& scorer, Monitor& monitor) {
  constexpr int kPasses = 2;
  Stack best;
  double best_merit = -HUGE_VAL;
  std::vector<Stack> tried;
  for (int pass = 0; pass < kPasses; ++pass) {
    const auto vary = [&]<class Value>(Value Stack::*setting, std::initializer_list<Value> values) {
      for (Stack stack = best; const Value value : values) {
        monitor.progress("building a start", 1.0 * pass / kPasses);
        stack.*setting = value;
        if (std::ranges::count(tried, stack) != 0) continue;
        tried.push_back(stack);
        const double merit = scorer.merit(scorer.score(builder.build(stack)));
        if (merit <= best_merit) continue;
        best_merit = merit;
        best = stack;
      }
    };
    vary(&Stack::classes, {1U, 2U, 3U, 4U, 5U, 6U, 7U, 9U, 12U, 16U});
    vary(&Stack::margin, {1.0, 1.1, 1.3, 1.6, 2.2, 4.0});
    vary(&Stack::crowding, {0.0, 0.15, 0.3, 0.6, 1.0});
    vary(&Stack::taper, {0.8, 0.9, 1.0, 1.1});
    if (!builder.has_beams()) continue;
    vary(&Stack::leakage, {0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.25});
    vary(&Stack::load_price, {0.02, 0.05, 0.1, 0.2, 0.4, 0.8});
  }
  return best;
}

}  // namespace

Allocation stacked_start(const MethodContext& context, const FramePool& pool, const PoolScorer& scorer) {
  StackBuilder builder(context, pool);
  return builder.build(tune_stack(builder, scorer, context.runtime.monitor));
}

}  // namespace gfra::core
