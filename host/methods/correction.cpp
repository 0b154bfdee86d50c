#include "host/methods/correction.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/base/host_random.hpp"
#include "host/tables/tables.hpp"
#include "kernels/cpu/cpu_backend.hpp"

namespace gfra::core {

Corrector::Corrector(const Detection& detection, std::span<const double> frequencies, Seed seed)
    : correction_(detection.correction), stream_(seed.stream(Role::correction)) {
  const auto log_ratio = [](double corrected, double seen) {
    return std::log(std::max(corrected, 1e-30) / std::max(seen, 1e-30));
  };
  std::vector<double> active_if_unseen;
  for (u32 device = 0; device < frequencies.size(); ++device) {
    const double miss = detection.miss(device);
    const double false_alarm = detection.false_alarm(device);
    const double seen = frequencies[device];
    const double active = std::clamp((seen - false_alarm) / (1 - false_alarm - miss), 0.0, 1.0);
    const auto posterior = [&](double if_active, double if_silent) {
      return active * if_active > 0 ? active * if_active / (active * if_active + (1 - active) * if_silent)
                                    : 0;
    };
    active_if_seen_.push_back(false_alarm == 0 ? 1 : posterior(1 - miss, false_alarm));
    active_if_unseen.push_back(posterior(miss, 1 - false_alarm));
    empty_log_weight_ += log_ratio(1 - active, 1 - seen);
    log_weights_.push_back(log_ratio(active, seen) - log_ratio(1 - active, 1 - seen));
  }
  active_if_unseen_ = activity_plan(Traffic::sampled(std::move(active_if_unseen)), stream_);
}

FrameList Corrector::corrected(const FrameList& seen, u64 first) const {
  return correction_ == Correction::resample ? resampled(seen, first) : weighted(seen, first);
}

FrameList Corrector::resampled(const FrameList& seen, u64 first) const {
  const FrameList missed = cpu::sample_frames(active_if_unseen_, {first, seen.frames()});
  FrameList result;
  std::vector<u32> kept;
  std::vector<u32> added;
  for (u32 frame = 0; frame < seen.frames(); ++frame) {
    HostRandom random(stream_, first + frame);
    kept.clear();
    added.clear();
    std::ranges::copy_if(seen[frame], std::back_inserter(kept),
                         [&](u32 device) { return random.uniform() < active_if_seen_[device]; });
    std::ranges::set_difference(missed[frame], seen[frame], std::back_inserter(added));
    std::ranges::merge(kept, added, std::back_inserter(result.devices));
    result.end_frame();
  }
  return result;
}

/// Each block is replaced by a sample of itself, in which a frame appears in proportion to its weight. Every
/// method then honours the weights without knowing of them.
FrameList Corrector::weighted(const FrameList& seen, u64 first) const {
  const double most_log_weight = std::log(10.0);  // Their mean is 1.
  FrameList result;
  for (u32 start = 0; start < seen.frames(); start += kBlock) {
    std::vector<double> weights(std::min<u64>(kBlock, seen.frames() - start), empty_log_weight_);
    for (u32 frame = 0; frame < weights.size(); ++frame) {
      for (const u32 device : seen[start + frame]) weights[frame] += log_weights_[device];
      weights[frame] = std::min(weights[frame], most_log_weight);
    }
    const double top = std::ranges::max(weights);
    for (double& weight : weights) weight = static_cast<float>(std::exp(weight - top));
    std::partial_sum(weights.begin(), weights.end(), weights.begin());
    // Systematic resampling, which adds the least noise.
    HostRandom random(stream_, first + start);
    const double offset = random.uniform();
    std::vector<u32> picks(weights.size());
    for (u32 pick = 0; pick < picks.size(); ++pick) {
      const double position = (pick + offset) / static_cast<double>(picks.size()) * weights.back();
      picks[pick] = static_cast<u32>(std::ranges::lower_bound(weights, position) - weights.begin());
    }
    random.shuffle(picks);
    for (const u32 pick : picks) result.append(seen[start + pick]);
  }
  return result;
}

}  // namespace gfra::core
