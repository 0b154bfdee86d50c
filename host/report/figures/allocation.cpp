#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/base/units.hpp"
#include "host/report/figures/axis.hpp"
#include "host/report/figures/figures.hpp"
#include "host/report/figures/gnuplot.hpp"

namespace gfra::core {

Chart chart_of_allocation(const Scenario& scenario, const Allocation& allocation, const std::string& title,
                          Lettering lettering) {
  constexpr u32 kMostLabelled = 40;
  constexpr double kMostMarks = 30'000;
  const std::vector<double>& activity = scenario.training->probabilities;
  const double busiest = std::ranges::max(activity);
  const double marks = static_cast<double>(allocation.patterns.devices.size()) +
                       static_cast<double>(scenario.devices()) *
                           (allocation.is_uniform() ? allocation.slots : allocation.width);
  const auto stride = static_cast<u32>(std::ceil(marks / kMostMarks));
  const double largest = std::clamp(12 / std::sqrt(scenario.devices()), 0.5, 2.2);
  // With no powers to show, each device gets a row.
  const bool has_powers = scenario.has_powers();
  const double threshold = has_powers ? to_decibels(scenario.sinr_threshold) : 0;

  Series dots{Series::Kind::marks, 0};
  double top = threshold + 1;
  double bottom = threshold;
  for (u32 device = 0; device < scenario.devices(); device += stride) {
    const double level =
        has_powers ? to_decibels(std::max(scenario.snr(device, allocation.powers[device]), 1e-6)) : device;
    top = std::max(top, level);
    bottom = std::min(bottom, level);
    // Spread within the slot's column by the golden ratio, so that equal powers do not hide each other.
    const double shift = has_powers ? 0.6 * (std::fmod(0.618034 * device + 0.5, 1.0) - 0.5) : 0;
    allocation.for_each_choice(device, [&](u32 slot, double probability) {
      const double size = largest * std::max(std::sqrt(activity[device] * probability / busiest), 0.1);
      const bool labelled = has_powers && scenario.devices() <= kMostLabelled && probability >= 0.2;
      dots.points.push_back(
          {slot + shift, level, 0, 0, size, labelled ? lettering(scenario.device_label(device)) : ""});
    });
  }

  const Canvas size{scenario.slots > 16 ? 8.0 : 5.0, 3};
  Axis slots = Axis::linear(0, scenario.slots - 1, {size.width, true}, true);
  std::erase_if(slots.ticks,
                [&](const Axis::Tick& tick) { return tick.position < 0 || tick.position >= scenario.slots; });
  slots.low = -0.5;
  slots.high = scenario.slots - 0.5;
  slots.label = "Slot";
  slots.has_grid = false;
  Axis levels = Axis::linear(bottom, top, {size.height, false}, !has_powers);
  levels.label = !has_powers                ? "Device"
                 : scenario.fixed_channel() ? "Received power over noise (dB)"
                                            : "Mean received power over noise (dB)";
  const std::string note = fmt::format("A dot is a device in a slot, and its area is its traffic there.{}",
                                       stride > 1 ? fmt::format(" One device in {} is shown.", stride) : "");
  Panel panel{{}, slots, levels, {std::move(dots)}};
  if (has_powers) panel.series.push_back({Series::Kind::level, 1, "SINR threshold", {{0, threshold}}});
  return {lettering(title), note, 1, size, {std::move(panel)}};
}

void draw_allocation(const Scenario& scenario, const Allocation& allocation, const std::string& title,
                     const fs::path& path, Monitor& monitor) {
  draw_with_gnuplot(chart_of_allocation(scenario, allocation, title, {path, monitor}), path);
}

}  // namespace gfra::core
