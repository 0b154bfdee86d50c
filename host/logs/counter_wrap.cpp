#include "host/logs/counter_wrap.hpp"

#include <algorithm>
#include <cmath>

namespace gfra::core {
namespace {

/// The steps between rows that go forwards and backwards, each taken the shorter way round.
struct Directions {
  std::size_t forwards = 0;
  std::size_t backwards = 0;

  Directions(std::span<const double> times, double period) {
    for (std::size_t row = 1; row < times.size(); ++row) {
      const double step = std::remainder(times[row] - times[row - 1], period);
      forwards += step > 0 ? 1 : 0;
      backwards += step < 0 ? 1 : 0;
    }
  }
};

}  // namespace

std::optional<std::size_t> find_wrap(std::span<const double> times, double period) {
  if (times.size() < 3) return std::nullopt;
  if (const auto [least, most] = std::ranges::minmax(times); most - least >= period) return std::nullopt;
  std::optional<std::size_t> first;
  std::size_t long_steps = 0;
  for (std::size_t row = 1; row < times.size(); ++row) {
    const double step = std::abs(times[row] - times[row - 1]) / period;
    if (step > 0.75 && !first) first = row;
    long_steps += step > 0.25 && step <= 0.75 ? 1 : 0;
  }
  // Shuffled rows have many long steps, and go either way alike.
  if (!first || long_steps > times.size() / 10) return std::nullopt;
  const Directions steps(times, period);
  return 3 * std::min(steps.forwards, steps.backwards) <= std::max(steps.forwards, steps.backwards)
             ? first
             : std::nullopt;
}

void unwrap(std::span<double> times, double period) {
  constexpr double kLatestRow = 1.0 / 16;  // A row may be this share of a period out of order.
  if (times.empty()) return;
  const Directions steps(times, period);
  std::size_t falls = 0;
  for (std::size_t row = 1; row < times.size(); ++row) falls += times[row] < times[row - 1] ? 1 : 0;
  const double direction = steps.backwards > steps.forwards && 2 * falls >= times.size() ? -1 : 1;
  double previous = times[0];
  for (double& time : times.subspan(1)) {
    time -= direction * period * std::floor(direction * (time - previous) / period + kLatestRow);
    previous = time;
  }
}

}  // namespace gfra::core
