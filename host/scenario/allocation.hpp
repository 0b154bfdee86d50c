// Slots and powers: the paper's A and P.
#pragma once

#include <span>
#include <vector>

#include "kernels/model/portable.hpp"

namespace gfra::core {

/// A holds only what its rows need: nothing if they are uniform, one entry each if they are one-slot.
struct Allocation {
  u32 slots = 1;
  u32 width = 0;                      ///< Entries a device; zero when every row is uniform.
  std::vector<u32> choices;           ///< [device][entry]: a slot, in rising order.
  std::vector<double> probabilities;  ///< [device][entry]: zero where a row is shorter than `width`.
  std::vector<double> powers;

  static Allocation uniform(u32 slots, std::vector<double> powers);
  static Allocation one_slot(u32 slots, std::vector<u32> choices, std::vector<double> powers);
  /// From [device][slot].
  static Allocation from_rows(u32 slots, std::span<const double> rows, std::vector<double> powers);

  [[nodiscard]] u32 devices() const { return static_cast<u32>(powers.size()); }
  [[nodiscard]] bool is_uniform() const { return width == 0; }
  [[nodiscard]] bool is_one_slot() const { return width == 1; }
  [[nodiscard]] std::vector<double> row(u32 device) const;

  /// Calls `visit(slot, probability)` for each slot that the device may pick.
  void for_each_choice(u32 device, const auto& visit) const {
    for (u32 slot = 0; is_uniform() && slot < slots; ++slot) visit(slot, 1.0 / slots);
    for (std::size_t entry = std::size_t{device} * width; entry < std::size_t{device + 1} * width; ++entry) {
      if (probabilities[entry] > 0) visit(choices[entry], probabilities[entry]);
    }
  }

  /// Uniform rows make every slot alike, so that one can stand for all.
  [[nodiscard]] u32 distinct_slots() const { return is_uniform() ? 1 : slots; }
  void for_each_distinct_choice(u32 device, const auto& visit) const {
    if (!is_uniform()) return for_each_choice(device, visit);
    visit(0U, 1.0 / slots);
  }

  bool operator==(const Allocation&) const = default;
};

}  // namespace gfra::core
