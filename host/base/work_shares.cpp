#include "host/base/work_shares.hpp"

#include <fmt/format.h>

#include <numeric>

namespace gfra::core {

WorkShares& WorkShares::operator+=(const WorkShares& other) {
  std::ranges::transform(packets, other.packets, packets.begin(), std::plus());
  return *this;
}

double WorkShares::on_cards() const {
  const double cards = std::accumulate(packets.begin() + 1, packets.end(), 0.0);
  return cards == 0 ? 0 : cards / (cards + packets[0]);
}

std::string WorkShares::text() const {
  const double total = std::accumulate(packets.begin(), packets.end(), 0.0);
  std::string text;
  for (std::size_t processor = 0; processor < packets.size(); ++processor) {
    if (packets[processor] == 0) continue;
    const double percent = 100 * packets[processor] / total;
    text += fmt::format("{}{} {}%", text.empty() ? "" : ", ",
                        processor == 0 ? "cpu" : fmt::format("gpu{}", processor - 1),
                        percent < 1 ? fmt::format("{:.1g}", percent) : fmt::format("{:.0f}", percent));
  }
  return text.empty() ? "cpu 100%" : text;
}

}  // namespace gfra::core
