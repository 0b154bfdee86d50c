#include "host/methods/frame_pool.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "host/base/host_random.hpp"
#include "host/methods/traffic_model.hpp"
#include "kernels/cpu/parallel.hpp"
#include "kernels/cpu/runs.hpp"

namespace gfra::core {
namespace {

double most_frames(double mean_active) {
  constexpr double kMostPackets = 4e7;
  constexpr double kMostFrames = 4e6;
  return std::min(kMostPackets / mean_active, kMostFrames);
}

double enough_frames(const MethodContext& context, double mean_active, double samples_per_device) {
  return std::ceil(
      std::min(samples_per_device * context.scenario.devices() / mean_active, most_frames(mean_active)));
}

/// From `source(first, count)`.
FramePool collected(const MethodContext& context, u64 frames, double mean_active, const auto& source) {
  constexpr double kPacketsPerThread = 1e5;  // A window stays in the cache until it is in the pool.
  FramePool pool{{}, frames, std::vector<double>(context.scenario.devices())};
  const u64 window = static_cast<u64>(kPacketsPerThread * thread_count() / (mean_active + 1)) + 1;
  pool.list.devices.reserve(static_cast<std::size_t>(1.05 * mean_active * static_cast<double>(frames)));
  for (u64 done = 0; done < frames; done += window) {
    context.runtime.monitor.progress_or_stop("observing frames", done, frames);
    const FrameList seen = source(done, std::min(window, frames - done));
    for (u32 frame = 0; frame < seen.frames(); ++frame) {
      if (!seen[frame].empty()) pool.list.append(seen[frame]);
    }
    for (const u32 device : seen.devices) ++pool.shares[device];
  }
  for (double& share : pool.shares) share /= std::max(pool.list.frames(), 1U);
  return pool;
}

/// Leaves in `senders` those of each run's next frame, in the user's numbering.
void step_and_list(cpu::GroupStepper& stepper, const Plan& plan, std::vector<std::vector<u32>>& senders) {
  stepper.step();
  for (std::vector<u32>& frame : senders) frame.clear();
  for (const std::span<const u32> places : {stepper.delivered(), stepper.failed()}) {
    for (const u32 place : places)
      senders[place % senders.size()].push_back(
          plan.traffic.user_index[KernelDevice{place >> plan.traffic.tile_shift}]);
  }
  for (std::vector<u32>& frame : senders) std::ranges::sort(frame);
}

}  // namespace

FramePool FramePool::as_observed(const Observer& observer, const MethodContext& context,
                                 double samples_per_device) {
  const std::optional<double> wanted = context.training.train_frames;
  const double mean_active = observer.mean_active();
  const double cycle = std::max(observer.cycle(), 1U);
  // What the user asks for is granted up to ten times the default ceiling, which is about 2 GiB.
  const double frames =
      wanted ? std::min(*wanted, std::max(10 * most_frames(mean_active), cycle))
             : std::ceil(enough_frames(context, mean_active, samples_per_device) / cycle) * cycle;
  FramePool pool = collected(context, static_cast<u64>(frames), mean_active, [&](u64 first, u64 count) {
    return observer.frames({first, count});
  });
  if (observer.cycle() == 0) return pool;
  // A real log has bursts, so a stretch of it is no fair sample of the whole.
  std::vector<u32> order(pool.list.frames());
  std::iota(order.begin(), order.end(), 0);
  for (u32 left = pool.list.frames(); left > 1; --left)
    std::swap(order[left - 1], order[HostRandom(context.seed.stream(Role::start), left, 1).below(left)]);
  const FrameList in_order = std::exchange(pool.list, {});
  pool.list.devices.reserve(in_order.devices.size());
  for (const u32 frame : order) pool.list.append(in_order[frame]);
  return pool;
}

FramePool FramePool::generalised(const Observer& observer, const MethodContext& context,
                                 double samples_per_device) {
  const u64 known = observer.sample_size().value_or(0);
  if (known == 0 ||
      static_cast<double>(known) >= enough_frames(context, observer.mean_active(), samples_per_device))
    return as_observed(observer, context, samples_per_device);
  const TrafficModel model(observer.frames({0, known}), context.scenario.devices(), context.seed,
                           context.runtime.monitor);
  const auto frames = static_cast<u64>(enough_frames(context, model.mean_active(), samples_per_device));
  FramePool pool = collected(context, frames, model.mean_active(),
                             [&](u64 first, u64 count) { return model.frames(first, count); });
  pool.observed = known;
  return pool;
}

FramePool FramePool::thickened(const Observer& observer, const MethodContext& context, double load,
                               double samples_per_device) {
  const double mean_active = load * observer.mean_active();
  const auto frames = static_cast<u64>(enough_frames(context, mean_active, samples_per_device));
  // Far apart, and never a whole number of a recording's cycles.
  const u64 apart = observer.cycle() != 0 ? observer.cycle() / 2 + 1 : frames;
  return collected(context, frames, mean_active, [&](u64 first, u64 count) {
    const FrameList own = observer.frames({first, count});
    const FrameList others = observer.frames({first + apart, count});
    FrameList made;
    std::vector<u32> borrowed;
    for (u32 frame = 0; frame < count; ++frame) {
      HostRandom random(context.seed.stream(Role::start), first + frame, 8);
      borrowed.clear();
      std::ranges::copy_if(others[frame], std::back_inserter(borrowed),
                           [&](u32 /*device*/) { return random.uniform() < load - 1; });
      std::ranges::set_union(own[frame], borrowed, std::back_inserter(made.devices));
      made.end_frame();
    }
    return made;
  });
}

FramePool FramePool::of_sends(const MethodContext& context, const Allocation& allocation,
                              const WarmUpTrial& warm_up, double samples_per_device) {
  constexpr std::size_t kMostPlaces = 1 << 21;
  const Scenario& scenario = context.scenario;
  const auto frames = static_cast<u64>(enough_frames(context, warm_up.sends_from_empty, samples_per_device));
  const u32 shift =
      std::max(std::min(most_group_shift(scenario, kMostPlaces), tile_shift_for(warm_up.sends_from_empty)),
               least_group_shift(*scenario.traffic));
  const Plan plan = make_run_plan(scenario, allocation, context.seed.stream(Role::traffic), {shift});
  cpu::GroupStepper stepper(plan);
  stepper.begin({kMaxRunFrames, 0}, 0, 0);
  for (u64 frame = 0; frame < std::min<u64>(warm_up.settling, frames >> shift); ++frame) stepper.step();
  std::vector<std::vector<u32>> senders(std::size_t{1} << shift);
  return collected(context, frames, warm_up.sends_from_empty, [&](u64 first, u64 count) {
    FrameList made;
    for (u64 number = first; number < first + count; ++number) {
      if (number % senders.size() == 0) step_and_list(stepper, plan, senders);
      made.append(senders[number % senders.size()]);
    }
    return made;
  });
}

std::shared_ptr<const Traffic> known_traffic(const Observer& observer, const MethodContext& context,
                                             double samples_per_device) {
  const Scenario& scenario = context.scenario;
  const std::optional<u64> known = observer.sample_size();
  if (!known && !scenario.detection.errs()) return scenario.training;
  if (known == 0U) return nullptr;
  const auto enough = static_cast<u64>(enough_frames(context, observer.mean_active(), samples_per_device));
  FrameList frames = known && *known < enough
                         ? TrafficModel(observer.frames({0, *known}), scenario.devices(), context.seed,
                                        context.runtime.monitor)
                               .frames(0, enough)
                         : observer.frames({0, observer.cycle() != 0 && !known ? observer.cycle() : enough});
  return std::make_shared<Traffic>(Traffic::replayed(std::move(frames), scenario.devices()));
}

std::vector<u32> FramePool::busiest_first() const {
  std::vector<u32> order(shares.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](u32 device) { return shares[device]; });
  return order;
}

}  // namespace gfra::core
