// One rare, loud or weak device may cause most of a network's loss. In a class of its own it is picked as
// often as a crowd of ordinary ones is.

#include <algorithm>
#include <cmath>
#include <map>

#include "host/tables/proposal/proposal.hpp"

namespace gfra::core {
namespace {

/// Devices that differ only a little in the direction of their steady channel mostly have the same key. It
/// has, for each antenna that gets much of the power, the quadrant of its phase against the first such.
u64 direction_key(const Scenario& scenario, u32 device) {
  if (scenario.coefficients.empty() || !scenario.has_powers()) return 0;
  const double much = 0.4 * scenario.steady_gain(device) / scenario.antennas;
  u64 key = 0;
  std::complex<double> reference;
  for (const std::complex<double> coefficient : scenario.coefficients_of(device)) {
    const bool counts = std::norm(coefficient) > much;
    // The turn keeps equal and opposite phases off the edges of the quadrants.
    if (counts && reference == 0.0) reference = std::conj(coefficient) * std::complex(1.0, 1.0);
    const std::complex<double> turned = coefficient * reference;
    key = key * 5 + (!counts ? 0U : (turned.real() > 0 ? 1U : 2U) + (turned.imag() > 0 ? 0U : 2U));
  }
  return key;
}

template <class Key>
u32 number_of(std::map<Key, u32>& numbers, const Key& key) {
  return numbers.try_emplace(key, static_cast<u32>(numbers.size())).first->second;
}

}  // namespace

DeviceClasses::DeviceClasses(const Scenario& scenario, const Allocation& allocation, const Plan& plan) {
  constexpr double kLeastShare = 1e-15;
  const ProposalTables& tables = plan.proposal();
  chances_.assign(tables.chances.begin(), tables.chances.begin() + tables.first_entries());
  cells_.resize(chances_.size());
  std::map<std::tuple<int, int, std::size_t>, u32> class_numbers;
  std::vector<std::pair<u32, u64>> kinds(scenario.devices());
  std::vector<double> device_loads(scenario.devices());
  for (std::size_t entry = 0; entry < chances_.size(); ++entry)
    device_loads[tables.devices[entry]] += chances_[entry];
  double senders = 0;
  double load = 0;
  for (KernelDevice device; device.index < scenario.devices(); ++device) {
    if (device_loads[device.index] == 0) continue;
    ++senders;
    load += device_loads[device.index];
    const u32 user = plan.traffic.user_index[device];
    const double snr = scenario.has_powers() ? scenario.snr(user, allocation.powers[user]) : 1;
    // A class spans a factor of four in activity, and 2 dB.
    const std::tuple key{std::ilogb(scenario.traffic->probabilities[user]) / 2,
                         std::ilogb(snr * std::sqrt(snr)),
                         allocation.has_patterns() ? allocation.patterns[user].size() : 0};
    kinds[device.index] = {number_of(class_numbers, key), direction_key(scenario, user)};
  }

  std::map<std::pair<std::pair<u32, u64>, int>, u32> cell_numbers;
  std::vector<double> cells_in_class(class_numbers.size());
  class_loads_.resize(class_numbers.size());
  for (std::size_t entry = 0; entry < chances_.size(); ++entry) {
    if (chances_[entry] == 0) continue;
    const u32 device = tables.devices[entry];
    const u32 its_class = kinds[device].first;
    // A cell spans a factor of 256 in the slot's share.
    const int share = std::ilogb(std::max(chances_[entry] / device_loads[device], kLeastShare)) / 8;
    cells_[entry] = number_of(cell_numbers, std::pair(kinds[device], share));
    if (cells_[entry] == classes_.size()) {
      classes_.push_back(its_class);
      cell_loads_.push_back(0);
      ++cells_in_class[its_class];
    }
    cell_loads_[cells_[entry]] += chances_[entry];
    class_loads_[its_class] += chances_[entry];
  }

  // Half the picks go to each class alike, and most of those to each of its cells alike. A quarter go to each
  // device alike, and a quarter by traffic.
  const double to_class = 0.5 / static_cast<double>(class_loads_.size());
  std::vector<double> by_cell;
  by_cell.reserve(classes_.size());
  for (const u32 its_class : classes_) by_cell.push_back(0.7 * to_class / cells_in_class[its_class]);
  alike_ = shared_out(std::vector(class_loads_.size(), 0.3 * to_class), by_cell);
  for (std::size_t entry = 0; entry < alike_.size(); ++entry) {
    if (chances_[entry] > 0)
      alike_[entry] +=
          chances_[entry] * (0.25 / (senders * device_loads[tables.devices[entry]]) + 0.25 / load);
  }
}

std::vector<double> DeviceClasses::shared_out(std::span<const double> by_class,
                                              std::span<const double> by_cell) const {
  std::vector<double> parts(chances_.size());
  for (std::size_t entry = 0; entry < parts.size(); ++entry) {
    const u32 cell = cells_[entry];
    parts[entry] = by_cell[cell] * (chances_[entry] / cell_loads_[cell]) +
                   by_class[classes_[cell]] * (chances_[entry] / class_loads_[classes_[cell]]);
  }
  return parts;
}

std::vector<double> DeviceClasses::spread(std::span<const double> amounts) const {
  std::vector<double> by_class(class_loads_.size());
  std::vector<double> by_cell(cell_loads_.size());
  for (std::size_t entry = 0; entry < amounts.size(); ++entry) {
    by_cell[cells_[entry]] += amounts[entry] / 2;
    by_class[classes_[cells_[entry]]] += amounts[entry] / 2;
  }
  return shared_out(by_class, by_cell);
}

}  // namespace gfra::core
