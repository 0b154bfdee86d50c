#include "host/methods/observer.hpp"

#include <algorithm>
#include <numeric>

#include <utility>
#include "host/base/error.hpp"
#include "host/base/host_random.hpp"
#include "host/base/limits.hpp"
#include "host/evaluate/tables.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {

Observer::Observer(const Scenario& scenario, Seed seed)
    : miss_(scenario.detection.miss), miss_stream_(seed.stream(Role::miss)) {
  const Traffic& traffic = *scenario.training;
  if (scenario.detection.false_alarm > 0) {
    false_alarms_ =
        activity_plan(Traffic::sampled(std::vector(traffic.devices(), scenario.detection.false_alarm)),
                      seed.stream(Role::false_alarm));
  }
  const double busy = traffic.mean_active + scenario.detection.false_alarm * traffic.devices();
  if (!traffic.replays()) {
    activity_ = activity_plan(traffic, seed.stream(Role::traffic));
  } else if (busy * traffic.listed.frames() <= limits::kListedPackets) {
    listed_ = with_errors(traffic.listed,
                          {0, traffic.listed.frames()});  // A recording is misheard once, not at each replay.
  } else {
    refuse("{}: detection.false_alarm = {} makes more than the limit of {} listed packets; lower it",
           scenario.name, scenario.detection.false_alarm, limits::kListedPackets);
  }
  // Looks at more and more frames until there are enough packets to go by.
  constexpr std::size_t kEnoughPackets = 4000;
  for (u64 count = 16; !traffic.replays(); count *= 4) {
    const std::size_t packets = frames({0, count}).devices.size();
    mean_active_ = static_cast<double>(std::max<std::size_t>(packets, 1)) / static_cast<double>(count);
    if (packets >= kEnoughPackets || count >= 1 << 20) return;
  }
  mean_active_ = static_cast<double>(std::max<std::size_t>(listed_.devices.size(), 1)) / listed_.frames();
}

FrameList Observer::with_errors(FrameList truth, FrameRange range) const {
  if (miss_ == 0 && !false_alarms_) return truth;
  const FrameList alarms = false_alarms_ ? cpu::sample_frames(*false_alarms_, range)
                                         : FrameList{std::vector<u32>(range.count + 1), {}};
  FrameList seen;
  std::vector<u32> heard;
  std::vector<u32> imagined;
  for (u32 frame = 0; frame < range.count; ++frame) {
    HostRandom random(miss_stream_, range.first + frame);
    heard.clear();
    imagined.clear();
    std::ranges::copy_if(truth[frame], std::back_inserter(heard),
                         [&](u32 /*device*/) { return random.uniform() >= miss_; });
    std::ranges::set_difference(alarms[frame], truth[frame], std::back_inserter(imagined));
    std::ranges::merge(heard, imagined, std::back_inserter(seen.devices));
    seen.end_frame();
  }
  return seen;
}

FrameList Observer::frames(FrameRange range) const {
  FrameList list;
  if (cycle() != 0) {
    for (u64 frame = range.first; frame < range.end(); ++frame) list.append(listed_[frame % cycle()]);
    return list;
  }
  const std::size_t slice = std::size_t{16} << activity_.traffic.tile_shift;
  std::vector<FrameList> parts((range.count + slice - 1) / slice);
  parallel_slices(range.count, slice, [&](std::size_t first, std::size_t end) {
    const FrameRange part{range.first + first, end - first};
    parts[first / slice] = with_errors(cpu::sample_frames(activity_, part), part);
  });
  list.devices.reserve(std::transform_reduce(parts.begin(), parts.end(), std::size_t{0}, std::plus(),
                                             [](const FrameList& part) { return part.devices.size(); }));
  for (FrameList& part : parts) {
    for (u32 frame = 0; frame < part.frames(); ++frame) list.append(part[frame]);
    part = {};
  }
  return list;
}

FramePool::FramePool(const Observer& observer, const MethodContext& context, double samples_per_device)
    : shares(context.scenario.devices()) {
  constexpr double kPacketsBetweenLooks = 2e6;
  const u32 devices = context.scenario.devices();
  const std::optional<double> wanted = context.training.train_frames;
  constexpr double kMostPackets = 4e7;
  constexpr double kMostFrames = 4e6;
  const double most = std::min(kMostPackets / observer.mean_active(), kMostFrames);
  const double cycle = std::max(observer.cycle(), 1U);
  const double enough =
      std::ceil(std::min(samples_per_device * devices / observer.mean_active(), most) / cycle) * cycle;
  // What the user asks for is granted up to ten times the default ceiling, which is about 2 GiB.
  observed = static_cast<u64>(wanted ? std::min(*wanted, std::max(10 * most, cycle)) : enough);
  const u64 window = static_cast<u64>(kPacketsBetweenLooks / (observer.mean_active() + 1)) + 1;
  list.devices.reserve(
      static_cast<std::size_t>(1.05 * observer.mean_active() * static_cast<double>(observed)));
  for (u64 done = 0; done < observed; done += window) {
    context.runtime.monitor.progress_or_stop("observing frames", done, observed);
    const FrameList seen = observer.frames({done, std::min(window, observed - done)});
    for (u32 frame = 0; frame < seen.frames(); ++frame) {
      if (!seen[frame].empty()) list.append(seen[frame]);
    }
    for (const u32 device : seen.devices) ++shares[device];
  }
  for (double& share : shares) share /= std::max(list.frames(), 1U);
  if (observer.cycle() == 0) return;
  // A real log has bursts, so a stretch of it is no fair sample of the whole.
  std::vector<u32> order(list.frames());
  std::iota(order.begin(), order.end(), 0);
  for (u32 left = list.frames(); left > 1; --left)
    std::swap(order[left - 1], order[HostRandom(context.seed.stream(Role::start), left, 1).below(left)]);
  const FrameList in_order = std::exchange(list, {});
  list.devices.reserve(in_order.devices.size());
  for (const u32 frame : order) list.append(in_order[frame]);
}

std::vector<u32> FramePool::busiest_first() const {
  std::vector<u32> order(shares.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](u32 device) { return shares[device]; });
  return order;
}

}  // namespace gfra::core
