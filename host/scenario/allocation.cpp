#include "host/scenario/allocation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/base/units.hpp"

namespace gfra::core {

PowerOffsets PowerOffsets::discrete(std::map<double, double> chances) {
  if (chances.size() == 1 && chances.contains(0)) return {};
  return {std::move(chances)};
}

PowerOffsets PowerOffsets::uniform(double least, double most) {
  return least == most ? discrete({{most, 1}}) : PowerOffsets{{{least, 1}}, most};
}

double PowerOffsets::mean_factor() const {
  double mean = empty() ? 1 : 0;
  for (const auto& [offset, chance] : chances) mean += chance * from_decibels(offset);
  if (!up_to) return mean;
  const double span = (*up_to - chances.begin()->first) * std::numbers::ln10 / 10;
  return mean * std::expm1(span) / span;
}

Allocation Allocation::uniform(u32 slots, std::vector<double> powers) {
  if (slots > 1) return {slots, 0, {}, {}, std::move(powers)};
  std::vector<u32> choices(powers.size());
  return one_slot(1, std::move(choices), std::move(powers));
}

Allocation Allocation::one_slot(u32 slots, std::vector<u32> choices, std::vector<double> powers) {
  std::vector<double> ones(choices.size(), 1);
  return {slots, 1, std::move(choices), std::move(ones), std::move(powers)};
}

Allocation Allocation::from_rows(u32 slots, std::span<const double> rows, std::vector<double> powers) {
  if (std::ranges::all_of(rows, [&](double entry) { return std::abs(entry * slots - 1) < 1e-14; })) {
    return uniform(slots, std::move(powers));
  }
  Allocation allocation{slots, 1, {}, {}, std::move(powers)};
  for (std::size_t start = 0; start < rows.size(); start += slots) {
    const auto used =
        std::ranges::count_if(rows.subspan(start, slots), [](double entry) { return entry > 0; });
    allocation.width = std::max(allocation.width, static_cast<u32>(used));
  }
  allocation.choices.resize(std::size_t{allocation.devices()} * allocation.width);
  allocation.probabilities.resize(allocation.choices.size());
  for (std::size_t device = 0; device < allocation.devices(); ++device) {
    std::size_t entry = device * allocation.width;
    for (u32 slot = 0; slot < slots; ++slot) {
      if (rows[device * slots + slot] <= 0) continue;
      allocation.choices[entry] = slot;
      allocation.probabilities[entry++] = allocation.is_one_slot() ? 1 : rows[device * slots + slot];
    }
  }
  return allocation;
}

Allocation Allocation::with_law(u32 slots, CopyLaw law, std::vector<double> powers) {
  if (law.rbegin()->first == 1) return uniform(slots, std::move(powers));
  return {slots, 0, {}, {}, std::move(powers), std::move(law)};
}

Allocation Allocation::with_patterns(u32 slots, FrameList patterns, std::vector<double> powers) {
  if (patterns.devices.size() == patterns.frames())
    return one_slot(slots, std::move(patterns.devices), std::move(powers));
  return {slots, 0, {}, {}, std::move(powers), {}, std::move(patterns)};
}

double Allocation::mean_copies(u32 device) const {
  if (has_patterns()) return static_cast<double>(patterns[device].size());
  double mean = copies.empty() ? 1 : 0;
  for (const auto& [count, chance] : copies) mean += count * chance;
  return mean;
}

std::vector<double> Allocation::rows() const {
  std::vector<double> dense(std::size_t{devices()} * slots);
  for (u32 device = 0; device < devices(); ++device)
    for_each_choice(device, [&](u32 slot, double probability) {
      dense[std::size_t{device} * slots + slot] = probability;
    });
  return dense;
}

std::vector<double> Allocation::row(u32 device) const {
  std::vector<double> dense(slots);
  for_each_choice(device, [&](u32 slot, double probability) { dense[slot] = probability; });
  return dense;
}

}  // namespace gfra::core
