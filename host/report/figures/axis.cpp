#include "host/report/figures/axis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "host/base/strings.hpp"
#include "host/report/terminal.hpp"

namespace gfra::core {
namespace {

constexpr double kLineInches = 0.17;
constexpr double kLeastInchesBetweenTicks = 0.36;

int decade_of(double value) { return static_cast<int>(std::floor(std::log10(value) + 1e-9)); }

/// With just the digits that tell it from a tick one `step` away.
std::string tick_label(double value, double step, double largest) {
  if (largest >= 1e7 || largest < 1e-4)
    return value == 0
               ? "0"
               : fmt::format("{:.{}e}", value, std::max(decade_of(std::abs(value)) - decade_of(step), 0));
  return fmt::format("{:.{}f}", value + 0.0, std::max(-decade_of(step), 0));
}

/// The finest ticks at 1, 2 or 5 times a power of ten that fit.
void add_even_ticks(Axis& axis, AxisRoom room, double least_step) {
  constexpr std::array kSteps{1, 2, 5};
  const int finest = std::max(decade_of(axis.high - axis.low) - 1, decade_of(least_step));
  for (int rung = 0;; ++rung) {
    const int decade = finest + rung / 3;
    const double step = kSteps.at(static_cast<std::size_t>(rung % 3)) * std::pow(10, decade);
    std::vector<Axis::Tick> finer = std::exchange(axis.ticks, {});
    for (auto count = std::llround(std::ceil(axis.low / step - 1e-9));
         static_cast<double>(count) <= axis.high / step + 1e-9; ++count) {
      const double value = static_cast<double>(count) * step;
      axis.ticks.push_back({value, tick_label(value, step, std::max(-axis.low, axis.high))});
    }
    // One tick shows no scale, so crowded ones are better.
    if (axis.ticks.size() < 2 && !finer.empty()) {
      axis.ticks = std::move(finer);
      return;
    }
    if (axis.ticks.size() <= 2 || (axis.ticks.size() <= 9 && axis.fits(room))) return;
  }
}

}  // namespace

double text_inches(std::string_view text) { return 0.083 * static_cast<double>(display_width(text)); }

Axis Axis::linear(double least, double most, AxisRoom room, bool whole) {
  const double size = std::max(std::abs(least), std::abs(most));
  // Values that differ only by rounding are drawn as equal.
  const double pad = most - least > 1e-7 * size ? (most - least) / 25 : whole || size == 0 ? 1 : size / 20;
  Axis axis{least - pad, most + pad};
  add_even_ticks(axis, room, whole ? 1 : 1e-300);
  return axis;
}

Axis Axis::log(double least, double most, AxisRoom room) {
  const double span = std::log10(most / least);
  const double pad = std::pow(10, span > 1e-7 ? span / 25 : 0.1);
  Axis axis{least / pad, most * pad, {}, true};
  if (span < 0.7) {
    add_even_ticks(axis, room, 1e-300);
    return axis;
  }
  axis.has_exponents = true;
  // Under two decades, one tick to a decade would be too few.
  const std::vector<int> factors = span < 2 ? std::vector{1, 2, 5} : std::vector{1};
  for (int stride = 1; axis.ticks.empty() || !axis.fits(room); ++stride) {
    axis.ticks.clear();
    for (int decade = decade_of(axis.low); decade <= decade_of(axis.high); ++decade) {
      for (const int factor : factors) {
        const double value = factor * std::pow(10, decade);
        if (value < axis.low || value > axis.high || decade % stride != 0) continue;
        const bool plain = span < 2 && decade >= -4 && decade <= 4;
        axis.ticks.push_back(
            {value, plain
                        ? fmt::format("{:g}", value)
                        : fmt::format("{}10^{{{}}}", factor == 1 ? "" : fmt::format("{}×", factor), decade)});
      }
    }
    if (axis.ticks.size() <= 3) break;
  }
  return axis;
}

Axis Axis::of_names(std::span<const std::string> names, double inches) {
  Axis axis{-0.4, static_cast<double>(names.size()) - 0.6};
  const auto stride =
      static_cast<std::size_t>(1.5 * kLineInches * static_cast<double>(names.size()) / inches) + 1;
  for (std::size_t index = 0; index < names.size(); index += stride)
    axis.ticks.push_back({static_cast<double>(index), printable(names[index], 40)});
  axis.has_names = true;
  axis.slanted =
      !axis.fits({inches, true}) || axis.widest_label() > inches / static_cast<double>(axis.ticks.size());
  return axis;
}

double Axis::widest_label() const {
  double widest = 0;
  for (const Tick& tick : ticks) {
    const bool marked_up = has_exponents && contains(tick.label, "^");
    widest = std::max(widest, text_inches(tick.label) - (marked_up ? text_inches("^{}") : 0));
  }
  return widest;
}

bool Axis::fits(AxisRoom room) const {
  const auto scaled = [&](double value) { return logarithmic ? std::log(value) : value; };
  const double needed = std::max(room.horizontal ? widest_label() + 0.1 : 0, kLeastInchesBetweenTicks);
  return std::ranges::adjacent_find(ticks, [&](const Tick& a, const Tick& b) {
           return (scaled(b.position) - scaled(a.position)) / (scaled(high) - scaled(low)) * room.inches <
                  needed;
         }) == ticks.end();
}

double Axis::clipped(double value) const {
  return std::isinf(value) && value > 0 ? high - 1e-9 * std::abs(high)
                                        : std::max(value, low + 1e-9 * std::abs(low));
}

}  // namespace gfra::core
