#include "host/statistics/bursts.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace gfra::core {

KnownTraffic KnownTraffic::of(double mean_active, std::span<const BurstKind> events) {
  // A kind spans a factor of two in size and of eight in probability. The largest bursts come first.
  std::map<std::pair<int, int>, BurstKind> kinds;
  for (const BurstKind& event : events) {
    if (event.rate <= 0 || event.packets <= 0) continue;
    BurstKind& kind = kinds[{-std::ilogb(event.packets), std::ilogb(event.rate) / 3}];
    kind = {kind.rate + event.rate, std::max(kind.packets, event.packets)};
  }
  KnownTraffic traffic{mean_active};
  std::size_t next = 0;
  for (const auto& [key, kind] : kinds) {
    BurstKind& kept = traffic.bursts.at(std::min(next++, traffic.bursts.size() - 1));
    kept = {kept.rate + kind.rate, std::max(kept.packets, kind.packets)};
  }
  return traffic;
}

bool KnownTraffic::has_rare_bursts(double frames) const {
  return std::ranges::any_of(bursts,
                             [&](const BurstKind& kind) { return kind.rate > 0 && kind.rate * frames < 10; });
}

double unseen_bursts(double expected) {
  // Seeing none leaves all that were due unaccounted for, and that happens one time in 40 or more until
  // 3.7 are due. Past that, the bursts that were seen widen the interval themselves. What is still needed
  // for their skew falls away, and is nothing from a hundred on.
  constexpr double kMostUnseen = 3.7;
  constexpr double kEnough = 100;
  if (expected <= kMostUnseen) return expected;
  return std::clamp(15 * (1 / expected - 1 / kEnough), 0.0, kMostUnseen);
}

}  // namespace gfra::core
