// Algorithm 2, which lowers powers without losing a packet. It goes from the weakest device up. Once the
// devices below one have been turned down, it can be turned down too, as long as it is still decoded over
// every set of them that it was decoded over before.
//
// Finding the worst such set is a knapsack problem: a device's old interference is its weight, and its new
// interference its value. A few weaker devices are enumerated; for many, the fractional knapsack is a safe
// bound.

#include "host/methods/power/cleanup.hpp"

#include <algorithm>

#include "host/base/error.hpp"
#include "host/receiver/ordered_mrc.hpp"

namespace gfra::core {
namespace {

constexpr std::size_t kMostEnumerated = 16;
constexpr std::size_t kMostListed = 256;

struct CleanedDevice {
  u32 device;
  double old_snr;
  double kept;  ///< Its new power over its old.
};

/// The devices of a slot that have been given their new power.
struct CleanedSlot {
  /// Those that kept most, in that order. Any others kept no more than the last.
  std::vector<CleanedDevice> listed;
  std::size_t count = 0;
  double strongest = 0;

  void add(const CleanedDevice& device) {
    ++count;
    strongest = std::max(strongest, device.old_snr * device.kept);
    listed.insert(std::ranges::upper_bound(listed, device.kept, std::greater(), &CleanedDevice::kept),
                  device);
    if (listed.size() > kMostListed) listed.pop_back();
  }
};

struct Item {
  double weight;
  double kept;
};

/// `items` run from the highest `kept` down, which bounds what is left by `kept * budget`.
void heaviest_subset(std::span<const Item> items, double budget, double value, double& best) {
  best = std::max(best, value);
  for (std::size_t next = 0; next < items.size() && value + items[next].kept * budget > best; ++next) {
    const Item& item = items[next];
    if (item.weight < budget)
      heaviest_subset(items.subspan(next + 1), budget - item.weight, value + item.weight * item.kept, best);
  }
}

/// The most new interference from a set whose old interference was under `budget`, or a bound on it.
double worst_interference(const Scenario& scenario, u32 device, const CleanedSlot& slot, double budget) {
  const auto weight_of = [&](const CleanedDevice& other) {
    return other.old_snr * ordered_mrc::leakage(scenario, device, other.device);
  };
  double worst = 0;
  if (slot.count <= kMostEnumerated) {
    std::vector<Item> items;
    items.reserve(slot.listed.size());
    for (const CleanedDevice& other : slot.listed) items.push_back({weight_of(other), other.kept});
    heaviest_subset(items, budget, 0, worst);
    return worst;
  }
  double left = budget;
  for (const CleanedDevice& other : slot.listed) {
    const double weight = weight_of(other);
    if (weight >= budget) continue;
    worst += std::min(weight, left) * other.kept;
    left -= weight;
    if (left <= 0) return worst;
  }
  return slot.count > slot.listed.size() ? worst + left * slot.listed.back().kept : worst;
}

}  // namespace

MethodResult cleanup(const Scenario& scenario, Allocation allocation, Monitor& monitor) {
  constexpr u32 kDevicesBetweenLooks = 256;
  if (!scenario.fixed_channel()) {
    refuse(
        "{}: cleanup is defined for a fixed channel, and under fading any lower power loses some packets. "
        "Say how many with --tolerance, as in --tolerance 0.01",
        scenario.name);
  }
  if (!can_clean_up(scenario, allocation)) {
    refuse(
        "{}: cleanup loses nothing only with exact powers, a sharp threshold, the paper's receiver and one "
        "copy of each packet. Say how much it may lose here with --tolerance, as in --tolerance 0.01",
        scenario.name);
  }
  std::vector<CleanedSlot> slots(allocation.distinct_slots());
  std::vector<u32> weakest_first = by_strength(scenario, allocation.powers);
  std::ranges::reverse(weakest_first);
  for (u32 done = 0; const u32 device : weakest_first) {
    if (++done % kDevicesBetweenLooks == 0) {
      if (monitor.stop_requested()) return {std::move(allocation), true};
      monitor.progress("lowering powers", 1.0 * done / scenario.devices());
    }
    double& power = allocation.powers[device];
    const double old_snr = scenario.snr(device, power);
    const double budget = ordered_mrc::interference_budget(scenario, old_snr);
    double need = 0;
    allocation.for_each_distinct_choice(
        device, [&](u32 slot, double /*probability*/) { need = std::max(need, slots[slot].strongest); });
    allocation.for_each_distinct_choice(device, [&](u32 slot, double /*probability*/) {
      if (budget <= 0 || need * (1 + kMargin) >= old_snr) return;
      need = std::max(need, ordered_mrc::snr_to_bear(
                                scenario, worst_interference(scenario, device, slots[slot], budget)));
    });
    const double old_power = power;
    power =
        std::min(power, scenario.round_up_to_step(std::max(scenario.min_powers[device],
                                                           need * (1 + kMargin) / scenario.snr(device, 1))));
    const CleanedDevice cleaned{device, old_snr, old_power > 0 ? power / old_power : 0};
    allocation.for_each_distinct_choice(device,
                                        [&](u32 slot, double /*probability*/) { slots[slot].add(cleaned); });
  }
  return {std::move(allocation)};
}

}  // namespace gfra::core
