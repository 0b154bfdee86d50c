#include "host/evaluate/exact.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "kernels/model/smoothed/exp.hpp"

namespace gfra::core {
namespace {

constexpr double kMostSubsets = 0x1p30;

struct Member {
  u32 device;
  double presence;  ///< Its chance of being in the slot.
};

/// Decides who is present from the weakest up, so that each member knows its interference when its
/// turn comes, and learns on the way back whether all above it pass.
class SlotEnumeration {
 public:
  /// `members` run from the weakest up.
  SlotEnumeration(const Scenario& scenario, std::span<const double> powers, std::span<const Member> members,
                  std::optional<double> sharpness, const Monitor& monitor)
      : members_(members),
        size_(members.size()),
        threshold_(scenario.sinr_threshold),
        sharpness_(sharpness),
        monitor_(monitor),
        interference_(size_ * size_),
        noise_((size_ + 1) * size_, 1),
        delivered_(size_) {
    for (const Member& member : members) snr_.push_back(scenario.snr(member.device, powers[member.device]));
    for (std::size_t weak = 0; weak < size_; ++weak) {
      for (std::size_t strong = weak + 1; strong < size_; ++strong) {
        interference_[weak * size_ + strong] =
            snr_[weak] * scenario.leakage(members[weak].device, members[strong].device);
      }
    }
  }

  void add_to(std::span<double> deliveries, double weight) {
    visit(0, noise_.data(), 1);
    for (std::size_t i = 0; i < size_; ++i) deliveries[members_[i].device] += weight * delivered_[i];
  }

 private:
  /// `chance` is that of the choices so far. Returns the chance that all present from `level` up pass.
  double visit(std::size_t level, const double* noise, double chance) {
    constexpr std::size_t kLevelsBetweenLooks = 18;
    if (level == size_) return 1;
    if (size_ - level == kLevelsBetweenLooks && monitor_.stop_requested()) throw Interrupted();
    const double presence = members_[level].presence;
    const double absent =
        presence < 1 ? (1 - presence) * visit(level + 1, noise, chance * (1 - presence)) : 0;
    double* const louder = noise_.data() + (level + 1) * size_;
    for (std::size_t above = level + 1; above < size_; ++above)
      louder[above] = noise[above] + interference_[level * size_ + above];
    const double sinr = snr_[level] / noise[level];
    const double pass = sharpness_                        ? soft_pass({threshold_, *sharpness_}, sinr)
                        : rank_key(sinr / threshold_) > 1 ? 1
                                                          : 0;
    const double present = presence * pass * visit(level + 1, louder, chance * presence);
    delivered_[level] += chance * present;
    return absent + present;
  }

  std::span<const Member> members_;
  std::size_t size_;
  double threshold_;
  std::optional<double> sharpness_;
  const Monitor& monitor_;
  std::vector<double> snr_;
  std::vector<double> interference_;  ///< [weaker][stronger].
  std::vector<double> noise_;         ///< A row for each level of the recursion.
  std::vector<double> delivered_;
};

/// Calls `visit(members)` for each distinct slot that anybody may be in, under one independent law.
void for_each_slot(const Allocation& allocation, std::span<const u32> devices,
                   std::span<const double> chances, std::vector<std::vector<Member>>& slots,
                   const auto& visit) {
  std::vector<u32> used;
  for (std::size_t i = 0; i < devices.size(); ++i) {
    if (chances[i] == 0) continue;
    allocation.for_each_distinct_choice(devices[i], [&](u32 slot, double probability) {
      if (slots[slot].empty()) used.push_back(slot);
      slots[slot].push_back({devices[i], chances[i] * probability});
    });
  }
  for (const u32 slot : used) {
    visit(slots[slot]);
    slots[slot].clear();
  }
}

/// Sums each device's deliveries over the independent laws that it is called with.
class Deliveries {
 public:
  Deliveries(const Scenario& scenario, const Allocation& allocation, std::optional<double> sharpness,
             const Monitor& monitor)
      : by_device(scenario.devices()),
        scenario_(scenario),
        allocation_(allocation),
        sharpness_(sharpness),
        monitor_(monitor),
        rank_(scenario.devices()),
        slots_(allocation.distinct_slots()) {
    u32 next = 0;
    for (const u32 device : by_strength(scenario, allocation.powers)) rank_[device] = next++;
  }

  void operator()(double weight, std::span<const u32> devices, std::span<const double> chances) {
    const double copies = allocation_.is_uniform() ? allocation_.slots : 1;
    for_each_slot(allocation_, devices, chances, slots_, [&](std::span<Member> members) {
      std::ranges::sort(members, std::greater(), [&](const Member& member) { return rank_[member.device]; });
      SlotEnumeration(scenario_, allocation_.powers, members, sharpness_, monitor_)
          .add_to(by_device, weight * copies);
    });
  }

  std::vector<double> by_device;

 private:
  const Scenario& scenario_;
  const Allocation& allocation_;
  std::optional<double> sharpness_;
  const Monitor& monitor_;
  std::vector<u32> rank_;
  std::vector<std::vector<Member>> slots_;
};

}  // namespace

void for_each_independent_law(const Traffic& traffic, const LawVisitor& visit) {
  if (traffic.replays()) {
    const auto before = [](std::span<const u32> a, std::span<const u32> b) {
      return std::ranges::lexicographical_compare(a, b);
    };
    std::map<std::span<const u32>, double, decltype(before)> repeats;
    for (u32 frame = 0; frame < traffic.listed.frames(); ++frame) ++repeats[traffic.listed[frame]];
    const std::vector<double> certain(traffic.devices(), 1);
    for (const auto& [frame, count] : repeats)
      visit(count / traffic.listed.frames(), frame, std::span(certain).first(frame.size()));
    return;
  }
  std::vector<u32> everyone(traffic.devices());
  std::iota(everyone.begin(), everyone.end(), 0);
  for (u32 happened = 0; happened < 1U << traffic.events.size(); ++happened) {
    double weight = 1;
    std::vector<double> chances = traffic.independent;
    for (std::size_t index = 0; index < traffic.events.size(); ++index) {
      const Event& event = traffic.events[index];
      const bool happens = ((happened >> index) & 1) != 0;
      weight *= happens ? event.probability : 1 - event.probability;
      for (const u32 device : happens ? std::span<const u32>(event.devices) : std::span<const u32>()) {
        chances[device] = event.wake_probability == 1
                              ? 1
                              : chances[device] + (1 - chances[device]) * event.wake_probability;
      }
    }
    if (weight > 0) visit(weight, everyone, chances);
  }
}

ExactCost exact_cost(const Scenario& scenario, const Allocation& allocation) {
  constexpr double kMostMembers = 1000;
  const Traffic& traffic = *scenario.traffic;
  if (!scenario.fixed_channel())
    return {
        0,
        "a fading channel is drawn afresh in every frame, so there is no finite set of cases to enumerate"};
  if (traffic.events.size() > kMostExactEvents ||
      std::ldexp(scenario.devices(), static_cast<int>(traffic.events.size())) > 1e7) {
    return {0, fmt::format("{} events over {} devices combine in too many ways to enumerate",
                           traffic.events.size(), scenario.devices())};
  }
  ExactCost cost;
  std::size_t largest = 0;
  std::vector<std::vector<Member>> slots(allocation.distinct_slots());
  for_each_independent_law(
      traffic, [&](double /*weight*/, std::span<const u32> devices, std::span<const double> chances) {
        if (cost.subsets > kMostSubsets) return;
        for_each_slot(allocation, devices, chances, slots, [&](std::span<const Member> members) {
          const auto uncertain =
              std::ranges::count_if(members, [](const Member& member) { return member.presence < 1; });
          const auto size = static_cast<double>(members.size());
          const double certain = size - static_cast<double>(uncertain);
          cost.subsets += size > kMostMembers
                              ? 2 * kMostSubsets
                              : std::ldexp(1 + certain, static_cast<int>(uncertain)) + size * size;
          largest = std::max(largest, members.size());
        });
      });
  if (cost.subsets > kMostSubsets) {
    cost.why_not_applicable = fmt::format(
        "up to {} devices may share a slot, which makes more than the 2^30 subsets that can be enumerated",
        largest);
  }
  return cost;
}

std::vector<double> exact_deliveries(const Scenario& scenario, const Allocation& allocation,
                                     std::optional<double> sharpness, const Monitor& monitor) {
  Deliveries deliveries(scenario, allocation, sharpness, monitor);
  for_each_independent_law(*scenario.traffic, std::ref(deliveries));
  return deliveries.by_device;
}

double decoded_in_frame(const Scenario& scenario, const Allocation& allocation,
                        std::span<const u32> devices) {
  const Monitor to_the_end;
  Deliveries deliveries(scenario, allocation, std::nullopt, to_the_end);
  deliveries(1, devices, std::vector<double>(devices.size(), 1));
  return std::accumulate(deliveries.by_device.begin(), deliveries.by_device.end(), 0.0);
}

}  // namespace gfra::core
