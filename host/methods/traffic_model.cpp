#include "host/methods/traffic_model.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "host/base/host_random.hpp"
#include "host/tables/tables.hpp"
#include "kernels/cpu/cpu_backend.hpp"

namespace gfra::core {
namespace {

/// What independent devices would do in a run of frames.
struct Independence {
  std::vector<double> counts;  ///< By device.
  double scale = 0;  ///< Two devices are expected to meet `scale` times the product of their counts.

  /// The scale is fitted to all the meetings, so that busy hours, which raise them all, count for nothing.
  Independence(const FrameList& list, u32 first, u32 end, u32 devices) : counts(devices) {
    double meetings = 0;
    for (u32 frame = first; frame < end; ++frame) {
      const auto senders = static_cast<double>(list[frame].size());
      meetings += senders * (senders - 1);
      for (const u32 device : list[frame]) ++counts[device];
    }
    const double packets = list.offsets[end] - list.offsets[first];
    const double products =
        packets * packets - std::inner_product(counts.begin(), counts.end(), counts.begin(), 0.0);
    scale = products > 0 ? std::max(meetings / products, 1.0 / (end - first)) : 0;
  }

  [[nodiscard]] double meetings(u32 a, u32 b) const { return scale * counts[a] * counts[b]; }
};

/// Goes over the pairs of devices. Some meet far too often for chance, and are partners. Of the others it
/// asks whether those that meet more than expected in the earlier frames do so in the later ones too.
class PairSurvey {
 public:
  PairSurvey(const FrameList& list, u32 devices)
      : list_(list),
        half_(list.frames() / 2),
        frames_of_(frames_by_device(list, list.frames(), devices)),
        whole_(list, 0, list.frames(), devices),
        early_(list, 0, half_, devices),
        late_(list, half_, list.frames(), devices),
        meetings_(devices),
        partner_(devices),
        log_factorials_(list.frames() + 1) {
    for (u32 n = 1; n < log_factorials_.size(); ++n)
      log_factorials_[n] = log_factorials_[n - 1] + std::log(n);
    for (u32 device = 0; device < devices; ++device)
      all_counts_.add(early_.counts[device], late_.counts[device], 1);
  }

  /// Marks the device's packets in `has_partner`, unless that is empty.
  void add_device(u32 device, std::span<std::uint8_t> has_partner) {
    met_.clear();
    for (const u32 frame : frames_of_[device]) {
      for (const u32 other : list_[frame]) {
        if (meetings_[other] == Meetings()) met_.push_back(other);
        ++meetings_[other][frame < half_ ? 0 : 1];
      }
    }
    // First as if it had met nobody; then those that it has met are put right.
    const double early = early_.scale * early_.counts[device];
    const double late = late_.scale * late_.counts[device];
    excess_.early += early * early * all_counts_.early;
    excess_.late += late * late * all_counts_.late;
    excess_.both += early * late * all_counts_.both;
    for (const u32 other : met_) {
      const Meetings seen = std::exchange(meetings_[other], {});
      const double expected[2] = {early_.meetings(device, other), late_.meetings(device, other)};
      excess_.add(expected[0], expected[1], -1);
      partner_[other] =
          other != device && !has_partner.empty() && too_often(device, other, seen[0] + seen[1]) ? 1 : 0;
      if (other == device || partner_[other] != 0) continue;
      excess_.add(seen[0] - expected[0], seen[1] - expected[1], 1);
      noise_ += 2 * std::pow((seen[0] - expected[0]) * (seen[1] - expected[1]), 2);  // Each pair comes twice.
    }
    for (const u32 frame : has_partner.empty() ? std::span<const u32>() : frames_of_[device]) {
      const std::span senders = list_[frame];
      if (std::ranges::any_of(senders, [&](u32 other) { return partner_[other] != 0; }))
        has_partner[list_.offsets[frame] +
                    static_cast<u32>(std::ranges::find(senders, device) - senders.begin())] = 1;
    }
  }

  /// The share of the excess meetings, over all the frames, that would be seen again: the two halves'
  /// correlation, less a standard error, through Spearman and Brown's formula.
  [[nodiscard]] double reliability() const {
    if (excess_.early <= 0 || excess_.late <= 0) return 0;
    const double correlation =
        std::clamp((excess_.both - std::sqrt(noise_)) / std::sqrt(excess_.early * excess_.late), 0.0, 1.0);
    return 2 * correlation / (1 + correlation);
  }

 private:
  using Meetings = std::array<u32, 2>;  ///< In the earlier half, and in the later.

  struct Products {
    double early = 0;
    double late = 0;
    double both = 0;

    void add(double a, double b, double sign) {
      early += sign * a * a;
      late += sign * b * b;
      both += sign * a * b;
    }
  };

  /// Fisher's test, at a level that gives about one device in twenty a false partner.
  [[nodiscard]] bool too_often(u32 a, u32 b, u32 meetings) const {
    if (meetings < 2 || meetings <= whole_.meetings(a, b)) return false;
    const auto of_a = static_cast<u32>(whole_.counts[a]);
    const auto of_b = static_cast<u32>(whole_.counts[b]);
    const u32 frames = std::clamp(static_cast<u32>(1 / whole_.scale), of_a + of_b - meetings, list_.frames());
    const auto log_choose = [&](u32 n, u32 k) {
      return log_factorials_[n] - log_factorials_[k] - log_factorials_[n - k];
    };
    const double log_chance =
        log_choose(of_a, meetings) + log_choose(frames - of_a, of_b - meetings) - log_choose(frames, of_b);
    return log_chance < log_level_;
  }

  const FrameList& list_;
  u32 half_;
  FrameList frames_of_;
  Independence whole_;
  Independence early_;
  Independence late_;
  std::vector<Meetings> meetings_;  ///< Of the device at hand with each other, as is the next.
  std::vector<std::uint8_t> partner_;
  std::vector<u32> met_;
  std::vector<double> log_factorials_;
  double log_level_ = -std::log(20.0 * static_cast<double>(meetings_.size()));
  Products all_counts_;
  Products excess_;
  double noise_ = 0;
};

}  // namespace

/// Empirical Bayes. The prior is a mixture on a logarithmic grid, fitted by a few steps of EM from a flat
/// one.
std::vector<double> smoothed_rates(std::span<const u32> counts, u32 frames) {
  constexpr std::size_t kLeastGrid = 64;
  constexpr std::size_t kMostGrid = 1024;
  constexpr int kSteps = 30;
  constexpr double kLeastCount = 0.1;
  constexpr u32 kEnoughByItself = 400;
  const double most = std::min<double>(frames, 2.0 * kEnoughByItself);
  const std::size_t size = std::clamp(static_cast<std::size_t>(most), kLeastGrid, kMostGrid);
  std::vector<double> rates(size);
  for (std::size_t i = 0; i < size; ++i)
    rates[i] = kLeastCount / frames *
               std::pow(most / kLeastCount, (static_cast<double>(i) + 0.5) / static_cast<double>(size));

  struct Group {
    double devices = 0;
    std::vector<double> likelihoods;
    double mean = 0;
  };
  std::map<u32, Group> by_count;
  for (const u32 count : counts) {
    if (count < kEnoughByItself) ++by_count[count].devices;
  }
  for (auto& [count, group] : by_count) {
    for (const double rate : rates)
      group.likelihoods.push_back(count * std::log(rate) + (frames - count) * std::log1p(-rate));
    const double top = std::ranges::max(group.likelihoods);
    for (double& likelihood : group.likelihoods) likelihood = std::exp(likelihood - top);
  }
  std::vector<double> prior(size, 1);
  for (int step = 0; step < kSteps; ++step) {
    std::vector<double> next(size, 1.0 / static_cast<double>(size));  // One device's worth stays flat.
    for (auto& [count, group] : by_count) {
      const double evidence = std::inner_product(prior.begin(), prior.end(), group.likelihoods.begin(), 0.0);
      group.mean = 0;
      for (std::size_t i = 0; i < size; ++i) {
        const double posterior = prior[i] * group.likelihoods[i] / evidence;
        next[i] += group.devices * posterior;
        group.mean += posterior * rates[i];
      }
    }
    prior = std::move(next);
  }
  std::vector<double> result(counts.size());
  // As floats, so that the last bits of a machine's logarithms do not reach the frames.
  std::ranges::transform(counts, result.begin(), [&](u32 count) {
    return static_cast<float>(count < kEnoughByItself ? by_count[count].mean : 1.0 * count / frames);
  });
  return result;
}

FrameList frames_by_device(const FrameList& list, u32 frames, u32 devices) {
  FrameList result{std::vector<u32>(devices + 1), std::vector<u32>(list.offsets[frames])};
  for (const u32 device : std::span(list.devices).first(list.offsets[frames])) ++result.offsets[device];
  std::partial_sum(result.offsets.begin(), result.offsets.end(), result.offsets.begin());
  for (u32 frame = frames; frame-- > 0;) {
    for (const u32 device : list[frame]) result.devices[--result.offsets[device]] = frame;
  }
  return result;
}

TrafficModel::TrafficModel(FrameList observed, u32 devices, Seed seed, Monitor& monitor)
    : observed_(std::move(observed)),
      stream_(seed.stream(Role::model)),
      has_partner_(observed_.devices.size()) {
  constexpr double kMostMeetings = 1e9;
  constexpr double kMostKept = 0.95;  // So that every device is drawn now and then.
  double meetings = 0;
  for (u32 frame = 0; frame < observed_.frames(); ++frame) meetings += std::pow(observed_[frame].size(), 2);
  // Where there are too many, a sample of the devices gives the kept share, and nobody has a partner.
  const auto stride = static_cast<u32>(meetings / kMostMeetings) + 1;
  PairSurvey survey(observed_, devices);
  for (u32 device = 0; device < devices; device += stride) {
    if (device / stride % 64 == 0) monitor.progress_or_stop("learning the traffic", device, devices);
    survey.add_device(device, stride == 1 ? std::span(has_partner_) : std::span<std::uint8_t>());
  }
  // A meeting is kept if both of its packets are.
  kept_share_ = std::min<double>(static_cast<float>(std::sqrt(survey.reliability())), kMostKept);

  std::vector<u32> counts(devices);
  std::vector<double> with_partner(devices);
  for (std::size_t packet = 0; packet < has_partner_.size(); ++packet) {
    counts[observed_.devices[packet]] += has_partner_[packet] == 0 ? 1 : 0;
    with_partner[observed_.devices[packet]] += has_partner_[packet];
  }
  std::vector<double> rates = smoothed_rates(counts, observed_.frames());
  for (u32 device = 0; device < devices; ++device) {
    const double kept = (with_partner[device] + kept_share_ * counts[device]) / observed_.frames();
    const double fresh = (1 - kept_share_) * rates[device];
    rates[device] = kept + fresh < 1 ? fresh / (1 - kept) : 1;  // A fresh packet may fall on a kept one.
    mean_active_ += std::min(kept + fresh, 1.0);
  }
  fresh_packets_ = activity_plan(Traffic::sampled(std::move(rates)), stream_);
}

FrameList TrafficModel::frames(u64 first, u64 count) const {
  const FrameList fresh = cpu::sample_frames(fresh_packets_, {first, count});
  FrameList result;
  std::vector<u32> kept;
  for (u32 frame = 0; frame < count; ++frame) {
    HostRandom random(stream_, first + frame);
    const u32 source = random.below(observed_.frames());
    kept.clear();
    for (u32 packet = observed_.offsets[source]; packet < observed_.offsets[source + 1]; ++packet) {
      if (has_partner_[packet] != 0 || (kept_share_ > 0 && random.uniform() < kept_share_))
        kept.push_back(observed_.devices[packet]);
    }
    std::ranges::set_union(kept, fresh[frame], std::back_inserter(result.devices));
    result.end_frame();
  }
  return result;
}

}  // namespace gfra::core
