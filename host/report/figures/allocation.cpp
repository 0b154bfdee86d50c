#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/base/units.hpp"
#include "host/report/figures/axis.hpp"
#include "host/report/figures/figures.hpp"
#include "host/report/figures/gnuplot.hpp"
#include "host/report/figures/lettering.hpp"

namespace gfra::core {

void draw_allocation(const Scenario& scenario, const Allocation& allocation, const std::string& title,
                     const fs::path& path, Monitor& monitor) {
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

  Lettering lettering(path, monitor);
  std::string data = "$marks << END\n";
  std::string labels;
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
      data += fmt::format("{} {} {}\n", slot + shift, level, size);
      if (!has_powers || scenario.devices() > kMostLabelled || probability < 0.2) return;
      labels += fmt::format("set label {} noenhanced at {:e},{:e} offset {:.2f},0 front\n",
                            gnuplot_text(lettering(scenario.device_label(device))), slot + shift, level,
                            0.4 + 0.6 * size);
    });
  }

  const Canvas canvas{scenario.slots > 16 ? 9.0 : 6.0, 4.2 + title_inches(title)};
  Axis slots = Axis::linear(0, scenario.slots - 1, {canvas.width - 1, true}, true);
  std::erase_if(slots.ticks,
                [&](const Axis::Tick& tick) { return tick.position < 0 || tick.position >= scenario.slots; });
  slots.low = -0.5;
  slots.high = scenario.slots - 0.5;
  const char* const y_label = !has_powers                ? "Device"
                              : scenario.fixed_channel() ? "Received power over noise (dB)"
                                                         : "Mean received power over noise (dB)";
  const std::string note = fmt::format("A dot is a device in a slot, and its area is its traffic there.{}",
                                       stride > 1 ? fmt::format(" One device in {} is shown.", stride) : "");
  std::string commands = data + "END\n" + labels + title_and_note(canvas, lettering(title), note) +
                         slots.commands('x') +
                         Axis::linear(bottom, top, {3, false}, !has_powers).commands('y');
  commands += fmt::format(
      "set xlabel \"Slot\"\nset ylabel {}\nset grid noxtics\nset tmargin at screen {}\nset bmargin at screen "
      "{}\n"
      "set key at graph 0.5,1.02 center bottom Left reverse\n"
      "plot $marks with points pointtype 7 pointsize variable linecolor {} notitle",
      gnuplot_text(y_label), 1 - (title_inches(title) + 0.35) / canvas.height,
      (0.62 + kNoteInches) / canvas.height, colour(0));
  if (has_powers)
    commands +=
        fmt::format(", {:e} {} linecolor {} title \"SINR threshold\"", threshold, dashes(1), colour(1));
  draw(path, canvas, commands + "\n");
}

}  // namespace gfra::core
