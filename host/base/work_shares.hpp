// Where work went. It varies from run to run, so it is shown and never enters a result.
#pragma once

#include <algorithm>
#include <array>
#include <string>

namespace gfra::core {

struct WorkShares {
  /// Simulated or scored, by processor: the CPU, and then each card. The last entry takes any further cards.
  std::array<double, 17> packets{};

  void add(unsigned processor, double more) {
    packets[std::min<std::size_t>(processor, packets.size() - 1)] += more;
  }
  WorkShares& operator+=(const WorkShares& other);

  /// From 0 to 1.
  [[nodiscard]] double on_cards() const;
  /// "cuda" if a card did any of it, and else "cpu".
  [[nodiscard]] std::string backend() const { return on_cards() > 0 ? "cuda" : "cpu"; }
  /// As in "cpu 12%, gpu0 88%".
  [[nodiscard]] std::string text() const;
};

}  // namespace gfra::core
