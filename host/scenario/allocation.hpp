// Slots and powers: the paper's A and P.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "kernels/plan.hpp"

namespace gfra::core {

/// By a packet's number of copies: its chance, which is above zero.
using CopyLaw = std::map<u32, double>;

/// A law of offsets in dB from a device's own power, one of which each packet draws.
struct PowerOffsets {
  std::map<double, double> chances;  ///< By offset. Empty if there are no offsets.
  std::optional<double> up_to = {};  ///< If set, the law is uniform from its one offset up to this.

  static PowerOffsets discrete(std::map<double, double> chances);
  static PowerOffsets uniform(double least, double most);

  [[nodiscard]] bool empty() const { return chances.empty(); }
  /// The mean power that is sent, over the device's own.
  [[nodiscard]] double mean_factor() const;

  bool operator==(const PowerOffsets&) const = default;
};

/// A holds only what its rows need: nothing if they are uniform, one entry each if they are one-slot. With
/// repetition there are no rows, and either `copies` or `patterns` takes their place.
struct Allocation {
  u32 slots = 1;
  u32 width = 0;                      ///< Entries a device; zero when every row is uniform.
  std::vector<u32> choices;           ///< [device][entry]: a slot, in rising order.
  std::vector<double> probabilities;  ///< [device][entry]: zero where a row is shorter than `width`.
  std::vector<double> powers;
  CopyLaw copies = {};      ///< Each packet draws a number, and then that many slots.
  FrameList patterns = {};  ///< A list for each device: its slots, in rising order.
  PowerOffsets offsets = {};

  /// Where every packet has one copy, these two return the plain form of the same thing.
  static Allocation with_law(u32 slots, CopyLaw law, std::vector<double> powers);
  static Allocation with_patterns(u32 slots, FrameList patterns, std::vector<double> powers);
  static Allocation uniform(u32 slots, std::vector<double> powers);
  static Allocation one_slot(u32 slots, std::vector<u32> choices, std::vector<double> powers);
  /// From [device][slot].
  static Allocation from_rows(u32 slots, std::span<const double> rows, std::vector<double> powers);

  [[nodiscard]] u32 devices() const { return static_cast<u32>(powers.size()); }
  [[nodiscard]] bool has_patterns() const { return patterns.frames() != 0; }
  /// One copy of each packet, at one power.
  [[nodiscard]] bool is_plain() const { return !repeats() && offsets.empty(); }
  [[nodiscard]] bool repeats() const { return has_patterns() || !copies.empty(); }
  [[nodiscard]] double mean_copies(u32 device) const;
  /// A law's slots are uniform too.
  [[nodiscard]] bool is_uniform() const { return width == 0 && !has_patterns(); }
  [[nodiscard]] bool is_one_slot() const { return width == 1; }
  [[nodiscard]] std::vector<double> row(u32 device) const;
  /// [device][slot].
  [[nodiscard]] std::vector<double> rows() const;

  /// Calls `visit(slot, probability)` for each slot that the device may send in.
  void for_each_choice(u32 device, const auto& visit) const {
    for (u32 slot = 0; is_uniform() && slot < slots; ++slot) visit(slot, mean_copies(device) / slots);
    for (const u32 slot : has_patterns() ? patterns[device] : std::span<const u32>()) visit(slot, 1.0);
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
