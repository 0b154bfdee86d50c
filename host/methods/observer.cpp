#include "host/methods/observer.hpp"

#include <algorithm>
#include <numeric>

#include "host/base/error.hpp"
#include "host/base/host_random.hpp"
#include "host/base/limits.hpp"
#include "host/tables/tables.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cpu/parallel.hpp"

namespace gfra::core {

Observer::Observer(const MethodContext& context)
    : detection_(context.scenario.detection), miss_stream_(context.seed.stream(Role::miss)) {
  const Traffic& traffic = *context.scenario.training;
  const std::vector<double>& false_rates = detection_.false_alarms;
  if (!false_rates.empty())
    false_alarms_ = activity_plan(Traffic::sampled(false_rates), context.seed.stream(Role::false_alarm));
  const double busy = std::accumulate(false_rates.begin(), false_rates.end(), traffic.mean_active);
  if (!traffic.replays()) {
    activity_ = activity_plan(traffic, context.seed.stream(Role::traffic));
  } else if (busy * traffic.listed.frames() <= limits::kListedPackets) {
    // A recording is misheard once, not at each replay.
    listed_ = with_errors(traffic.listed, {0, traffic.listed.frames()});
  } else {
    refuse("{}: detection.false_alarm makes more than the limit of {} listed packets; lower it",
           context.scenario.name, limits::kListedPackets);
  }
  if (const std::optional<double> wanted = context.training.train_frames;
      wanted && (cycle() == 0 || *wanted < cycle())) {
    sample_size_ = static_cast<u64>(*wanted);
  } else if (traffic.from_log) {
    sample_size_ = cycle();
  }
  measure_mean_active();
  if (detection_.errs() && detection_.correction != Correction::none) prepare_correction(context);
}

/// Looks at more and more frames until there are enough packets to go by.
void Observer::measure_mean_active() {
  constexpr std::size_t kEnoughPackets = 4000;
  for (u64 count = cycle() != 0 ? cycle() : 16;; count *= 4) {
    const std::size_t packets = cycle() != 0 ? listed_.devices.size() : frames({0, count}).devices.size();
    mean_active_ = static_cast<double>(std::max<std::size_t>(packets, 1)) / static_cast<double>(count);
    if (cycle() != 0 || packets >= kEnoughPackets || count >= 1 << 20) return;
  }
}

void Observer::prepare_correction(const MethodContext& context) {
  constexpr double kSamplesPerDevice = 20'000;
  constexpr double kMostPackets = 2e7;
  constexpr double kMostFrames = 2e6;
  constexpr double kPacketsBetweenLooks = 2e6;
  const u32 devices = context.scenario.devices();
  const auto enough = static_cast<u64>(std::min(
                          std::min(kSamplesPerDevice * devices, kMostPackets) / mean_active_, kMostFrames)) +
                      1;
  const u64 count = std::max<u64>(
      std::min(sample_size_.value_or(cycle() != 0 ? cycle() : enough), std::max<u64>(enough, cycle())), 1);
  const u64 window = static_cast<u64>(kPacketsBetweenLooks / (mean_active_ + 1)) + 1;
  std::vector<double> frequencies(devices);
  for (u64 done = 0; done < count; done += window) {
    context.runtime.monitor.progress_or_stop("counting detections", done, count);
    for (const u32 device : frames({done, std::min(window, count - done)}).devices) ++frequencies[device];
  }
  for (double& frequency : frequencies) frequency /= static_cast<double>(count);
  corrector_.emplace(detection_, frequencies, context.seed);
  measure_mean_active();
}

FrameList Observer::with_errors(FrameList truth, FrameRange range) const {
  if (!detection_.errs()) return truth;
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
                         [&](u32 device) { return random.uniform() >= detection_.miss(device); });
    std::ranges::set_difference(alarms[frame], truth[frame], std::back_inserter(imagined));
    std::ranges::merge(heard, imagined, std::back_inserter(seen.devices));
    seen.end_frame();
  }
  return seen;
}

FrameList Observer::uncorrected(FrameRange range) const {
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

FrameList Observer::frames(FrameRange range) const {
  if (!corrector_ || range.count == 0) return uncorrected(range);
  if (detection_.correction == Correction::resample)
    return corrector_->corrected(uncorrected(range), range.first);
  // Whole blocks, so that a frame is the same whatever range asks for it; but none reaches past a sample's
  // end.
  const u64 first = range.first / Corrector::kBlock * Corrector::kBlock;
  u64 end = (range.end() + Corrector::kBlock - 1) / Corrector::kBlock * Corrector::kBlock;
  if (sample_size_ && range.end() <= *sample_size_) end = std::min(end, *sample_size_);
  const FrameList blocks = corrector_->corrected(uncorrected({first, end - first}), first);
  FrameList list;
  for (u64 frame = range.first; frame < range.end(); ++frame) list.append(blocks[frame - first]);
  return list;
}

}  // namespace gfra::core
