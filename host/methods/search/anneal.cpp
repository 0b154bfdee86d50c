#include "host/methods/search/anneal.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/base/host_random.hpp"
#include "host/methods/search/best_response.hpp"
#include "host/receiver/ordered_mrc.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

constexpr const char* kStage = "searching";

// At the default effort. Work is counted in packets scored.
constexpr double kSamplesInAll = 3e5;  // Of each device.
constexpr double kLeastScored = 1e7;
constexpr double kMostScored = 5e8;
constexpr double kFirstSamples = 20;  // Samples per device in the first step.
constexpr double kLastSweeps = 20;    // The coldest step leaves work for about this many sweeps like it.

/// The busiest devices are dealt out first, back and forth, at powers between their limits.
Allocation first_guess(const MethodContext& context, const FramePool& pool) {
  const Scenario& scenario = context.scenario;
  const std::vector<u32> order = pool.busiest_first();
  std::vector<u32> slots(order.size());
  std::vector<double> powers = least_powers(scenario);
  for (u32 rank = 0; rank < order.size(); ++rank) {
    const u32 turn = rank % (2 * scenario.slots);
    slots[order[rank]] = std::min(turn, 2 * scenario.slots - 1 - turn);
  }
  for (double& power : powers) power = std::sqrt(power / scenario.max_power) * scenario.max_power;
  return Allocation::one_slot(scenario.slots, std::move(slots), std::move(powers));
}

/// Each device draws one slot from its row, which keeps the throughput on average.
Allocation rounded(const MethodContext& context, const Allocation& start) {
  std::vector<u32> slots(start.devices());
  std::vector<double> powers = least_powers(context.scenario);
  for (u32 device = 0; device < start.devices(); ++device) {
    double left = HostRandom(context.seed.stream(Role::start), device, 2).uniform();
    start.for_each_choice(device, [&](u32 slot, double probability) {
      if (left > 0) slots[device] = slot;
      left -= probability;
    });
    powers[device] = std::clamp(start.powers[device], powers[device], context.scenario.max_power);
  }
  return Allocation::one_slot(start.slots, std::move(slots), std::move(powers));
}

}  // namespace

MethodResult anneal(const MethodContext& context, const Observer& observer) {
  constexpr double kPoolSamples = 100'000;
  const Scenario& scenario = context.scenario;
  const double devices = scenario.devices();
  const double work =
      context.training.effort.value_or(1) * std::clamp(kSamplesInAll * devices, kLeastScored, kMostScored);
  const FramePool pool(observer, context, std::min(kPoolSamples, work / devices));
  Allocation allocation =
      context.start != nullptr ? rounded(context, *context.start) : first_guess(context, pool);
  if (pool.list.frames() == 0) return {allocation};
  std::array<double, 2> counters{};
  double& steps = counters[0];
  double& frames = counters[1];
  unpack_state(context.saved(kStage), counters, allocation.powers, allocation.choices);

  const double frames_in_all = work / pool.mean_active();
  BestResponse response(context, pool, std::move(allocation),
                        {true, std::vector(scenario.devices(), scenario.max_power), frames_in_all});
  const double last_samples =
      std::max(work / devices / (response.steps_per_sweep() * kLastSweeps), kFirstSamples);
  const double first_samples =
      context.start != nullptr ? std::sqrt(kFirstSamples * last_samples) : kFirstSamples;
  const double cooling = rank_key(std::log(last_samples / first_samples));
  const auto state = [&] {
    return pack_state(counters, response.allocation().powers, response.allocation().choices);
  };
  // A small pool makes steps cheap, and is soon learnt by heart.
  const double least_frames = std::min(first_samples * devices / pool.mean_active(), frames_in_all);
  bool interrupted = false;
  for (double next_curve_point = 0; frames < frames_in_all && !interrupted;) {
    if (context.on_curve_point && frames >= next_curve_point) {
      context.on_curve_point(static_cast<u64>(frames), response.allocation());
      next_curve_point = std::min(2 * frames + 1, frames + frames_in_all / 20);
    }
    const double samples_per_device = first_samples * portable_exp(cooling * frames / frames_in_all);
    const double planned =
        std::max(least_frames, std::floor(samples_per_device * devices / pool.mean_active()));
    response.on_progress = [&](double share) {
      context.runtime.monitor.progress_or_stop(kStage, frames + share * planned, frames_in_all);
    };
    try {
      frames += std::max<double>(response.step(static_cast<u64>(steps), samples_per_device, 0), planned);
      ++steps;
    } catch (const Interrupted&) {
      static_cast<void>(context.checkpoint_and_continue(kStage, frames / frames_in_all, state));
      return {response.allocation(), true};
    }
    interrupted = !context.checkpoint_and_continue(kStage, frames / frames_in_all, state);
  }
  if (context.on_curve_point) context.on_curve_point(static_cast<u64>(frames), response.allocation());
  return {response.allocation(), interrupted};
}

}  // namespace gfra::core
