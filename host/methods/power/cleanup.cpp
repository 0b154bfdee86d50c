// Algorithm 2. A device must still be decoded over every set of weaker devices that it was decoded
// over before. The worst such set is a knapsack: old interference is the weight, new interference the
// value. A few weaker devices are enumerated; for many, the fractional knapsack is a safe bound.

#include "host/methods/power/cleanup.hpp"

#include <algorithm>

#include "host/base/error.hpp"

namespace gfra::core {
namespace {

constexpr std::size_t kMostEnumerated = 16;
constexpr std::size_t kMostListed = 256;

struct Weaker {
  u32 device;
  double old_snr;
  double kept;  ///< Its new power over its old.
};

/// The devices of a slot that have been given their new power.
struct Settled {
  std::vector<Weaker>
      listed;  ///< Those that kept most, in that order. Any others kept no more than the last.
  std::size_t count = 0;
  double strongest = 0;

  void add(const Weaker& device) {
    ++count;
    strongest = std::max(strongest, device.old_snr * device.kept);
    listed.insert(std::ranges::upper_bound(listed, device.kept, std::greater(), &Weaker::kept), device);
    if (listed.size() > kMostListed) listed.pop_back();
  }
};

struct Item {
  double weight;
  double kept;
};

/// `items` run from the highest `kept` down, which bounds what is left by `kept * room`.
void heaviest_subset(std::span<const Item> items, double room, double value, double& best) {
  best = std::max(best, value);
  for (std::size_t next = 0; next < items.size() && value + items[next].kept * room > best; ++next) {
    const Item& item = items[next];
    if (item.weight < room)
      heaviest_subset(items.subspan(next + 1), room - item.weight, value + item.weight * item.kept, best);
  }
}

/// The most new interference from a set whose old interference was under `room`, or a bound on it.
double worst_interference(const Scenario& scenario, u32 device, const Settled& slot, double room) {
  const auto weight_of = [&](const Weaker& other) {
    return other.old_snr * scenario.leakage(device, other.device);
  };
  double worst = 0;
  if (slot.count <= kMostEnumerated) {
    std::vector<Item> items;
    items.reserve(slot.listed.size());
    for (const Weaker& other : slot.listed) items.push_back({weight_of(other), other.kept});
    heaviest_subset(items, room, 0, worst);
    return worst;
  }
  double left = room;
  for (const Weaker& other : slot.listed) {
    const double weight = weight_of(other);
    if (weight >= room) continue;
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
  const double threshold = scenario.sinr_threshold;
  std::vector<Settled> slots(allocation.distinct_slots());
  std::vector<u32> weakest_first = by_strength(scenario, allocation.powers);
  std::ranges::reverse(weakest_first);
  for (u32 done = 0; const u32 device : weakest_first) {
    if (++done % kDevicesBetweenLooks == 0) {
      if (monitor.stop_requested()) return {std::move(allocation), true};
      monitor.progress("lowering powers", 1.0 * done / scenario.devices());
    }
    double& power = allocation.powers[device];
    const double old_snr = scenario.snr(device, power);
    const double room = old_snr / threshold - 1;
    double need = 0;
    allocation.for_each_distinct_choice(
        device, [&](u32 slot, double /*probability*/) { need = std::max(need, slots[slot].strongest); });
    allocation.for_each_distinct_choice(device, [&](u32 slot, double /*probability*/) {
      if (room <= 0 || need * (1 + kMargin) >= old_snr) return;
      need = std::max(need, threshold * (1 + worst_interference(scenario, device, slots[slot], room)));
    });
    const double old_power = power;
    power = std::min(power,
                     std::max(scenario.min_powers[device], need * (1 + kMargin) / scenario.snr(device, 1)));
    const Weaker settled{device, old_snr, old_power > 0 ? power / old_power : 0};
    allocation.for_each_distinct_choice(device,
                                        [&](u32 slot, double /*probability*/) { slots[slot].add(settled); });
  }
  return {std::move(allocation)};
}

}  // namespace gfra::core
