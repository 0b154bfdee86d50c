#include "host/estimators/exact/exact.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "host/estimators/exact/exact_repetition.hpp"
#include "host/scenario/features.hpp"

namespace gfra::core {
namespace {

constexpr double kMostSubsets = 0x1p30;

/// Calls `visit(members)` for each distinct slot that anybody may be in, under one independent law.
void for_each_slot(const Allocation& allocation, std::span<const u32> devices,
                   std::span<const double> chances, std::vector<std::vector<SlotMember>>& slots,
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
        monitor_(monitor),
        receiver_(scenario, allocation, sharpness, monitor),
        slots_(allocation.distinct_slots()) {}

  void operator()(double weight, std::span<const u32> devices, std::span<const double> chances) {
    if (allocation_.repeats())
      return add_repeated_fates(scenario_, allocation_, weight, devices, chances, by_device, monitor_);
    const double like_slots = allocation_.is_uniform() ? allocation_.slots : 1;
    for_each_slot(allocation_, devices, chances, slots_, [&](std::span<SlotMember> members) {
      receiver_.add_fates(members, weight * like_slots, by_device);
    });
  }

  std::vector<Fate> by_device;

 private:
  const Scenario& scenario_;
  const Allocation& allocation_;
  const Monitor& monitor_;
  ExactReceiver receiver_;
  std::vector<std::vector<SlotMember>> slots_;
};

/// Whatever the size of the network.
std::string why_not_enumerable(const Scenario& scenario, const Allocation& allocation) {
  using enum Feature;
  if (std::string why = why_declined(
          scenario, &allocation,
          {events, listed_frames, log, code, collision_receiver, other_receiver, round_limit, segments,
           copy_law, patterns, power_levels},
          {{{retransmission},
            "with {} each frame depends on the last, and enumeration covers a single frame"},
           {{fading, power_error, uniform_power_offset, poisson},
            "{} is drawn afresh in every frame, so there is no finite set of cases to enumerate"}});
      !why.empty())
    return why;
  if (allocation.repeats() && (scenario.code || !allocation.offsets.empty()))
    return "a code or power offsets can be enumerated only for one copy of each packet";
  if (scenario.code && scenario.receiver.cancellation == Cancellation::iterative)
    return "a code can be enumerated only under ordered cancellation, or none";
  return {};
}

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
  const Traffic& traffic = *scenario.traffic;
  if (std::string why = why_not_enumerable(scenario, allocation); !why.empty()) return {0, std::move(why)};
  if (traffic.events.size() > kMostExactEvents ||
      std::ldexp(scenario.devices(), static_cast<int>(traffic.events.size())) > 1e7) {
    return {0, fmt::format("{} events over {} devices combine in too many ways to enumerate",
                           traffic.events.size(), scenario.devices())};
  }
  ExactCost cost;
  std::size_t largest = 0;
  std::vector<std::vector<SlotMember>> slots(allocation.distinct_slots());
  for_each_independent_law(
      traffic, [&](double /*weight*/, std::span<const u32> devices, std::span<const double> chances) {
        if (cost.subsets > kMostSubsets) return;
        if (allocation.repeats()) {
          cost.subsets += repetition_work(scenario, allocation, devices, chances);
          return;
        }
        for_each_slot(allocation, devices, chances, slots, [&](std::span<const SlotMember> members) {
          const auto uncertain =
              std::ranges::count_if(members, [](const SlotMember& member) { return member.presence < 1; });
          cost.subsets +=
              ExactReceiver::work(scenario, allocation, members.size(), static_cast<std::size_t>(uncertain));
          largest = std::max(largest, members.size());
        });
      });
  if (allocation.repeats() && !(cost.subsets <= kMostSubsets)) {
    cost.why_not_applicable = "with repetition whole frames have to be enumerated, and there are too many";
  } else if (cost.subsets > kMostSubsets) {
    cost.why_not_applicable = fmt::format(
        "up to {} devices may share a slot, which makes more subsets than can be enumerated: 2^30, or fewer "
        "for a costlier receiver",
        largest);
  }
  return cost;
}

std::vector<Fate> exact_fates(const Scenario& scenario, const Allocation& allocation,
                              std::optional<double> sharpness, const Monitor& monitor) {
  Deliveries deliveries(scenario, allocation, sharpness, monitor);
  for_each_independent_law(*scenario.traffic, std::ref(deliveries));
  return deliveries.by_device;
}

Fate total_of(std::span<const Fate> fates) {
  Fate total;
  for (const Fate& fate : fates) total = {total.delivered + fate.delivered, total.lost + fate.lost};
  return total;
}

double decoded_in_frame(const Scenario& scenario, const Allocation& allocation,
                        std::span<const u32> devices) {
  const Monitor to_the_end;
  Deliveries deliveries(scenario, allocation, std::nullopt, to_the_end);
  deliveries(1, devices, std::vector<double>(devices.size(), 1));
  return total_of(deliveries.by_device).delivered;
}

}  // namespace gfra::core
