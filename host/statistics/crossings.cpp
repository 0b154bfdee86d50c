#include "host/statistics/crossings.hpp"

#include <algorithm>
#include <cmath>

namespace gfra::core {

Crossings::Crossings(const CrossingRange& range, std::span<const Probe> probes)
    : range_(range), left_(probes) {
  is_scanning = !scan_range();
  found = brackets();
  if (is_scanning) return;
  for (CrossingSearch& search : found) {
    for (; (next = search.next()); left_ = left_.subspan(1)) {
      if (left_.empty()) return;
      search.add(left_.front());
    }
  }
}

double Crossings::between(double low, double high, double share) const {
  const double value = range_.low > 0 ? low * std::pow(high / low, share) : std::lerp(low, high, share);
  return range_.whole ? std::round(value) : value;
}

bool Crossings::scan(double value, double resolution) {
  if (range_.whole && std::ranges::count(scanned_, value, &Probe::value) != 0) return true;
  if (left_.empty()) {
    next = {value, resolution};
    return false;
  }
  scanned_.insert(std::ranges::upper_bound(scanned_, left_.front().value, {}, &Probe::value), left_.front());
  left_ = left_.subspan(1);
  return true;
}

bool Crossings::scan_range() {
  constexpr int kMostCloserLooks = 6;
  constexpr double kFine = 0.01;
  constexpr double kCoarse = 0.1;
  const int pieces = range_.may_turn ? 8 : 4;
  if (!scan(range_.low, kFine) || !scan(range_.high, kFine)) return false;
  const bool looks_inside = range_.may_turn || brackets().empty();
  for (int piece = 1; looks_inside && piece < pieces; ++piece) {
    if (!scan(between(range_.low, range_.high, 1.0 * piece / pieces), kCoarse)) return false;
  }
  for (int look = 0; look < kMostCloserLooks && brackets().empty(); ++look) {
    if (const std::optional<double> value = most_promising(); value && !scan(*value, kFine)) return false;
  }
  return true;
}

/// A dip or a peak may reach the target between two probes, so this is beside the probe that comes nearest to
/// it. Nothing if that is an end, and the figure cannot turn.
std::optional<double> Crossings::most_promising() const {
  const auto miss = [&](const Probe& probe) {
    const bool tells = probe.side_of(range_.target) != 0 || probe.figure.high < 2 * probe.figure.low;
    return tells ? std::abs(probe.figure.mean - range_.target) : HUGE_VAL;
  };
  const auto nearest = std::ranges::min_element(scanned_, {}, miss);
  const bool is_first = nearest == scanned_.begin();
  const bool is_last = nearest + 1 == scanned_.end();
  if (std::isinf(miss(*nearest)) || ((is_first || is_last) && !range_.may_turn)) return {};
  const auto gap = [&](const Probe& low, const Probe& high) {
    return range_.low > 0 ? high.value / low.value : high.value - low.value;
  };
  const bool looks_below = is_last || (!is_first && gap(nearest[-1], *nearest) > gap(*nearest, nearest[1]));
  return between(nearest[looks_below ? -1 : 1].value, nearest->value, 0.5);
}

std::vector<CrossingSearch> Crossings::brackets() const {
  std::vector<CrossingSearch> searches;
  const Probe* last = nullptr;
  for (const Probe& probe : scanned_) {
    const int side = probe.side_of(range_.target);
    if (side != 0 && last != nullptr && last->side_of(range_.target) != side)
      searches.emplace_back(*last, probe, range_.target, range_.precision, range_.whole);
    if (side != 0) last = &probe;
  }
  return searches;
}

}  // namespace gfra::core
