#include "host/methods/search/anneal.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/receiver/ordered_mrc.hpp"
#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {

MethodResult anneal(const MethodContext& context, const FramePool& pool, Allocation start,
                    const Schedule& schedule, std::span<const double> weights) {
  if (pool.list.frames() == 0) return {start};
  const Scenario& scenario = context.scenario;
  const double frames_per_sample = scenario.devices() / pool.mean_active();
  std::array<double, 2> counters{};
  double& steps = counters[0];
  double& frames = counters[1];
  const std::vector<double> saved = context.saved(schedule.stage);
  // A state ends with the slots of all the patterns, which may have grown or shrunk.
  if (const std::size_t rest = counters.size() + start.powers.size() + start.patterns.offsets.size();
      start.has_patterns() && saved.size() > rest)
    start.patterns.devices.resize(saved.size() - rest);
  unpack_state(saved, counters, start.powers, start.choices, start.patterns.offsets, start.patterns.devices);

  const double frames_in_all = schedule.work / pool.mean_active();
  const auto make = start.repeats() ? pattern_response : slot_response;
  const bool changes_slots = start.has_patterns() || start.is_one_slot();
  const std::unique_ptr<Response> response =
      make(context, pool, std::move(start),
           {changes_slots, std::vector(scenario.devices(), scenario.max_power), schedule.refines});
  response->set_weights(weights.empty() ? std::span<const double>(packet_weights(scenario, pool)) : weights);
  const Allocation& now = response->allocation();
  const double cooling = rank_key(std::log(schedule.last_samples / schedule.first_samples));
  const auto state = [&] {
    return pack_state(counters, now.powers, now.choices, now.patterns.offsets, now.patterns.devices);
  };
  // A small pool makes steps cheap, and is soon learnt by heart.
  const double least_frames = std::min(schedule.first_samples * frames_per_sample, frames_in_all);
  bool interrupted = false;
  for (double next_curve_point = 0; frames < frames_in_all && !interrupted;) {
    if (context.on_curve_point && frames >= next_curve_point) {
      context.on_curve_point(static_cast<u64>(frames), now);
      next_curve_point = std::min(2 * frames + 1, frames + frames_in_all / 20);
    }
    const double samples_per_device = schedule.first_samples * portable_exp(cooling * frames / frames_in_all);
    const double planned = std::max(least_frames, std::floor(samples_per_device * frames_per_sample));
    response->on_progress = [&](double share) {
      context.runtime.monitor.progress_or_stop(schedule.stage, frames + share * planned, frames_in_all);
    };
    try {
      frames += std::max<double>(response->step(static_cast<u64>(steps), samples_per_device, 0), planned);
      ++steps;
    } catch (const Interrupted&) {
      static_cast<void>(context.checkpoint_and_continue(schedule.stage, frames / frames_in_all, state));
      return {now, true};
    }
    interrupted = !context.checkpoint_and_continue(schedule.stage, frames / frames_in_all, state);
  }
  if (context.on_curve_point) context.on_curve_point(static_cast<u64>(frames), now);
  return {now, interrupted};
}

}  // namespace gfra::core
