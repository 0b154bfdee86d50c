// Algorithm 1: projected Adagrad on the smoothed objective, and the methods built on it.

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/methods/adagrad/adagrad.hpp"
#include "host/methods/adagrad/frame_gradient.hpp"
#include "host/methods/adagrad/settings.hpp"
#include "host/methods/baselines/baselines.hpp"
#include "host/methods/power/cleanup.hpp"
#include "host/runtime/placed_engine.hpp"
#include "host/tables/tables.hpp"
#include "kernels/cpu/parallel.hpp"
#include "kernels/model/smoothed/adagrad_update.hpp"

namespace gfra::core {
namespace {

struct Variant {
  double l1 = 0;
  bool moves_powers = true;
};

class Trainer {
 public:
  Trainer(const MethodContext& context, const Allocation& start, Variant variant)
      : context_(context),
        scenario_(context.scenario),
        slots_(scenario_.slots),
        observer_(context),
        settings_(adagrad_settings(scenario_, context.training, observer_.mean_active())),
        least_(least_powers(scenario_)),
        state_(context.saved(kStage)),
        in_batch_(scenario_.devices()) {
    const std::size_t entries = std::size_t{scenario_.devices()} * (slots_ + 1);
    const bool fresh = state_.size() != 2 * entries + 1;
    if (fresh) state_.assign(2 * entries + 1, 0);
    double* const powers = state_.data() + entries - scenario_.devices();
    view_ = {scenario_.devices(),     slots_,        state_.data(),       powers,
             state_.data() + entries, least_.data(), scenario_.max_power, settings_.step,
             settings_.power_unit,    variant.l1,    variant.moves_powers};
    for (u32 device = 0; fresh && device < scenario_.devices(); ++device) {
      std::ranges::copy(start.row(device), view_.row(device));
      powers[device] = std::clamp(start.powers[device], least_[device], scenario_.max_power);
    }
    if (settings_.batch == 1 && scenario_.fixed_channel() && scenario_.devices() <= kSmallNetwork) {
      frame_gradient_.emplace(scenario_, settings_.smoothing, settings_.exact_limit);
      frame_sums_.resize(entries);
    }
    if (!frame_gradient_ || scenario_.devices() > settings_.exact_limit) start_engine();
  }

  /// A card that fails takes its copy of the state with it. Training then goes on from the host's last, and
  /// ends on the same allocation.
  MethodResult run() {
    for (;;) {
      try {
        return train();
      } catch (const CardFailure& failure) {
        engine_->give_up_card(failure);
      } catch (const StateLost&) {  // NOLINT(bugprone-empty-catch): the engine has given the card up.
      }
      keeper_ = nullptr;
      state_.back() = frames_at_fetch_;
      write_problem();
    }
  }

 private:
  static constexpr const char* kStage = "training";

  struct StateLost : std::exception {};

  MethodResult train() {
    // Frames are observed a window at a time, so memory does not grow with their number.
    const u64 window =
        settings_.batch * (static_cast<u64>(1e5 / (observer_.mean_active() + 1)) / settings_.batch + 1);
    const u64 steps_between_looks =
        static_cast<u64>(2e3 / ((observer_.mean_active() + 1) * static_cast<double>(settings_.batch))) + 1;
    for (auto done = static_cast<u64>(state_.back()); done < settings_.frames;) {
      const FrameList frames = observer_.frames({done, std::min(window, settings_.frames - done)});
      for (u32 first = 0; first < frames.frames();) {
        if (context_.on_curve_point && done >= next_curve_point_) {
          context_.on_curve_point(done, allocation());
          next_curve_point_ = done + done / 3 + settings_.frames / 2000 + 1;
        }
        const u64 step = done / settings_.batch;
        const auto count = static_cast<u32>(std::min<u64>(settings_.batch, frames.frames() - first));
        try {
          take_step(frames.batch(first, count, step));
        } catch (const Interrupted&) {
          static_cast<void>(report_progress());
          return {allocation(), true};
        }
        first += count;
        done += count;
        state_.back() = static_cast<double>(done);
        if (step % steps_between_looks == 0 && !report_progress()) return {allocation(), true};
      }
    }
    if (context_.on_curve_point) context_.on_curve_point(settings_.frames, allocation());
    return {allocation()};
  }

  [[nodiscard]] std::span<const double> rows() const {
    return {view_.rows, std::size_t{view_.devices} * slots_};
  }
  [[nodiscard]] std::vector<double> powers() const { return {view_.powers, view_.powers + view_.devices}; }

  /// Brings the state back, if a card has it.
  std::span<const double> state() {
    if (keeper_ != nullptr) keeper_->fetch_adagrad();
    frames_at_fetch_ = state_.back();
    return state_;
  }

  /// Saves the state if that is due, and says whether to go on.
  bool report_progress() {
    return context_.checkpoint_and_continue(kStage, state_.back() / static_cast<double>(settings_.frames),
                                            [&] { return state(); });
  }

  Allocation allocation() {
    state();
    Allocation result = Allocation::from_rows(slots_, rows(), powers());
    if (context_.start == nullptr) place_unseen_devices(scenario_, result);
    if (!view_.moves_powers) result.powers = powers();
    return result;
  }

  void write_problem() {
    Allocation dense{
        slots_, slots_, std::vector<u32>(rows().size()), {rows().begin(), rows().end()}, powers()};
    for (std::size_t entry = 0; entry < dense.choices.size(); ++entry)
      dense.choices[entry] = static_cast<u32>(entry % slots_);
    problem_ = make_training_problem(scenario_, dense, context_.seed.stream(Role::learning));
  }

  void start_engine() {
    write_problem();
    engine_.emplace(context_.runtime, problem_);
  }

  void watch(TrainingEngine& engine) const {
    engine.on_progress = [this](double share) {
      context_.runtime.monitor.progress_or_stop(kStage,
                                                state_.back() + share * static_cast<double>(settings_.batch),
                                                static_cast<double>(settings_.frames));
    };
  }

  void take_step(const FrameBatch& batch) {
    const GradientJob job{settings_.smoothing, settings_.exact_limit, view_.rows};

    const std::span packets(batch.devices, batch.offsets[batch.frames] - batch.offsets[0]);
    if (frame_gradient_ && packets.size() <= settings_.exact_limit) {
      frame_gradient_->add_gradient(packets, rows(), {view_.powers, view_.devices}, frame_sums_);
      return update_on_host(packets, frame_sums_, 1);
    }
    bool failed_before = false;
    // A probe of one slot costs about what a simulated packet does.
    engine_->run(static_cast<double>(packets.size()) * slots_, [&](TrainingEngine& engine) {
      if (std::exchange(failed_before, true) && keeper_ != nullptr) throw StateLost();
      hand_state_to(engine);
      watch(engine);
      if (keeper_ != nullptr) return engine.step_adagrad(batch, job);
      sums_.resize(std::size_t{view_.devices} * (slots_ + 1));
      engine.add_gradient(batch, job, sums_);
      update_on_host(packets, sums_, 1 / (kGradientScale * batch.frames));
    });
  }

  void hand_state_to(TrainingEngine& engine) {
    if (&engine == keeper_) return;
    const bool was_kept = keeper_ != nullptr;
    state();
    keeper_ = nullptr;
    if (was_kept) write_problem();
    // If the host takes some steps itself, the state has to stay with it.
    if (!frame_gradient_ && engine.keep_adagrad(view_)) keeper_ = &engine;
  }

  /// Only the devices that were seen have a gradient, so only they cost anything. Leaves `sums` cleared.
  template <class Sum>
  void update_on_host(std::span<const u32> packets, std::vector<Sum>& sums, double scale) {
    seen_.clear();
    for (const u32 device : packets) {
      if (std::exchange(in_batch_[device], 1) == 0) seen_.push_back(device);
    }
    const auto update = [&](std::size_t first, std::size_t end) {
      thread_local std::vector<double> gradient;
      thread_local std::vector<double> scratch;
      gradient.resize(slots_ + 1);
      scratch.resize(slots_);
      for (const u32 device : std::span(seen_).subspan(first, end - first)) {
        const std::span own = std::span(sums).subspan(device * gradient.size(), gradient.size());
        std::ranges::transform(own, gradient.begin(),
                               [&](Sum sum) { return static_cast<double>(sum) * scale; });
        std::ranges::fill(own, 0);
        step_slot_row(view_, device, gradient.data(), scratch.data());
        if (engine_) set_slot_row(problem_.slot_table, device, {view_.row(device), slots_});
        move_power(device, gradient[slots_]);
      }
    };
    const std::size_t grain = 8192 / slots_;
    seen_.size() <= grain ? update(0, seen_.size()) : parallel_slices(seen_.size(), grain, update);
    for (u32 device = 0; view_.l1 > 0 && device < scenario_.devices(); ++device) {
      if (in_batch_[device] == 0) move_power(device, 0);
    }
    for (const u32 device : seen_) in_batch_[device] = 0;
  }

  void move_power(u32 device, double by_log_power) {
    const float share = step_power(view_, device, by_log_power);
    if (engine_) problem_.power_shares[device] = share;
  }

  const MethodContext& context_;
  const Scenario& scenario_;
  u32 slots_;
  Observer observer_;
  AdagradSettings settings_;
  std::vector<double> least_;

  /// All that a checkpoint needs: the view's three arrays, then the frames done.
  std::vector<double> state_;
  AdagradView view_{};
  TrainingEngine* keeper_ = nullptr;  ///< An engine that has a newer state than the host's.
  double frames_at_fetch_ = 0;
  u64 next_curve_point_ = 0;

  std::optional<FrameGradient> frame_gradient_;
  std::vector<double> frame_sums_;
  TrainingProblem problem_;
  std::optional<PlacedEngine> engine_;
  std::vector<i64> sums_;
  std::vector<std::uint8_t> in_batch_;
  std::vector<u32> seen_;
};

Allocation start_of(const MethodContext& context) {
  if (context.start != nullptr && context.start->repeats())
    refuse(
        "--start: Algorithm 1 sends one copy of each packet, and this allocation repeats them; use search");
  return context.start != nullptr ? *context.start : initial(context).allocation;
}

}  // namespace

MethodResult adagrad(const MethodContext& context) { return Trainer(context, start_of(context), {}).run(); }

MethodResult adagrad_l1(const MethodContext& context) {
  return Trainer(context, start_of(context), {context.training.l1.value_or(1e-3), true}).run();
}

MethodResult adagrad_cleanup(const MethodContext& context) {
  MethodResult result = adagrad(context);
  for (double& power : result.allocation.powers) power = context.scenario.round_up_to_step(power);
  return result.interrupted
             ? result
             : cleanup(context.scenario, std::move(result.allocation), context.runtime.monitor);
}

/// When all share one power, more of it raises every SINR, so this baseline is strongest at the most.
MethodResult fixed_power(const MethodContext& context) {
  Allocation start = start_of(context);
  std::ranges::fill(start.powers, context.scenario.max_power);
  return Trainer(context, start, {0, false}).run();
}

}  // namespace gfra::core
