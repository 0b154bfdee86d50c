#include "host/receiver/collision.hpp"

#include <algorithm>
#include <cmath>

namespace gfra::core::collision {
namespace {

/// The law of a count, whose last entry stands for that many or more, after one more member has been added.
void add_member(std::span<const double> before, double presence, std::span<double> after) {
  for (std::size_t count = before.size(); count-- > 0;) {
    after[count] = before[count] * (count + 1 == before.size() ? 1 : 1 - presence) +
                   (count > 0 ? before[count - 1] * presence : 0);
  }
}

/// The chance that a Poisson count reaches `least`, with its digits kept when it is small.
double poisson_tail(double mean, u32 least) {
  double tail = 0;
  double term = 1;
  for (u32 count = least; count < mean || term > tail * 1e-17; ++count) {
    term = std::exp(count * std::log(mean) - mean - std::lgamma(count + 1));
    tail += term;
  }
  return std::min(tail, 1.0);
}

/// The chance that fewer than `wanted` of `copies` get through, if each is `blocked` with that chance.
double too_few(u32 copies, u32 wanted, double blocked) {
  double chance = 0;
  double ways = 1;
  for (u32 through = 0; through < wanted; ++through) {
    chance += ways * std::pow(1 - blocked, through) * std::pow(blocked, copies - through);
    ways *= static_cast<double>(copies - through) / (through + 1);
  }
  return chance;
}

}  // namespace

/// A member is decoded if those before it and those after it together are fewer than the capacity.
std::vector<Fate> fates(u32 capacity, std::span<const SlotMember> members) {
  const std::size_t width = capacity + 1;
  std::vector<double> after((members.size() + 1) * width);
  const auto from = [&](std::size_t member) { return std::span(after).subspan(member * width, width); };
  from(members.size())[0] = 1;
  for (std::size_t i = members.size(); i-- > 0;) add_member(from(i + 1), members[i].presence, from(i));
  std::vector<double> before(width);
  before[0] = 1;
  std::vector<Fate> result(members.size());
  for (std::size_t i = 0; i < members.size(); ++i) {
    for (std::size_t a = 0; a < width; ++a) {
      for (std::size_t b = 0; b < width; ++b)
        (a + b < capacity ? result[i].delivered : result[i].lost) +=
            members[i].presence * before[a] * from(i + 1)[b];
    }
    add_member(before, members[i].presence, before);
  }
  return result;
}

/// Suppose that a slot holds x unresolved copies of other packets, on average. That sets the chance that a
/// copy is blocked, which sets the chance that a packet's other copies do not recover it, and so the one load
/// at which x stays as it is. Decoding stalls at any load that has such an x.
double asymptotic_threshold(const Scenario& scenario, const CopyLaw& law) {
  constexpr int kSteps = 20'000;
  constexpr double kLeastUnresolved = 1e-7;
  const u32 segments = scenario.repetition.segments;
  const u32 capacity = scenario.receiver.capacity;
  if (law.begin()->first <= segments || scenario.receiver.cancellation == Cancellation::none) return 0;
  const double span = std::log(1000.0 * capacity / kLeastUnresolved);
  double least = HUGE_VAL;
  for (int step = 0; step <= kSteps; ++step) {
    const double unresolved = kLeastUnresolved * std::exp(span * step / kSteps);
    const double blocked = unresolved > 20.0 * capacity + 40 ? 1 : poisson_tail(unresolved, capacity);
    double copies_left = 0;  // Of a packet.
    for (const auto& [copies, chance] : law)
      copies_left += chance * copies * too_few(copies - 1, segments, blocked);
    if (copies_left > 0) least = std::min(least, unresolved * segments / copies_left);
  }
  return least;
}

}  // namespace gfra::core::collision
