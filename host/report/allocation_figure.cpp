#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/base/units.hpp"
#include "host/report/figures.hpp"
#include "host/report/gnuplot.hpp"

namespace gfra::core {

void draw_allocation(const Scenario& scenario, const Allocation& allocation, const fs::path& path) {
  constexpr u32 kMostLabelled = 40;
  constexpr double kMostMarks = 30'000;
  const std::vector<double>& activity = scenario.training->probabilities;
  const double busiest = std::ranges::max(activity);
  const double marks = static_cast<double>(scenario.devices()) *
                       (allocation.is_uniform() ? allocation.slots : allocation.width);
  const auto stride = static_cast<u32>(std::ceil(marks / kMostMarks));
  const double largest = std::clamp(12 / std::sqrt(scenario.devices()), 0.5, 2.2);
  const double threshold = to_decibels(scenario.sinr_threshold);

  std::string data = "$marks << END\n";
  std::string labels;
  double top = threshold + 1;
  double bottom = threshold;
  for (u32 device = 0; device < scenario.devices(); device += stride) {
    const double level = to_decibels(std::max(scenario.snr(device, allocation.powers[device]), 1e-6));
    top = std::max(top, level);
    bottom = std::min(bottom, level);
    // Spread within the slot's column by the golden ratio, so that equal powers do not hide each other.
    const double shift = 0.6 * (std::fmod(0.618034 * device + 0.5, 1.0) - 0.5);
    allocation.for_each_choice(device, [&](u32 slot, double probability) {
      data += fmt::format("{} {} {}\n", slot + shift, level,
                          largest * std::max(std::sqrt(activity[device] * probability / busiest), 0.1));
      if (scenario.devices() > kMostLabelled || probability < 0.2) return;
      labels +=
          fmt::format("set label {} at {:e},{:e} offset 1.3,0 front\n",
                      gnuplot_text(scenario.log ? scenario.log->device_ids[device] : std::to_string(device)),
                      slot + shift, level);
    });
  }
  const std::string sampled = stride > 1 ? fmt::format(" (one in {})", stride) : "";
  const double pad = (top - bottom) / 15;
  draw(path, {scenario.slots > 16 ? 9.0 : 6.0, 4},
       data + "END\n" + labels +
           fmt::format("set xlabel \"Slot\"\nset ylabel {}\nset xrange [-0.5:{}.5]\nset yrange "
                       "[{:e}:{:e}]\nset xtics {}\nset key above Left reverse\n"
                       "set grid noxtics\nplot $marks with points pointtype 7 pointsize variable linecolor "
                       "{} title {}, {:e} {} linecolor {} title \"SINR threshold\"\n",
                       gnuplot_text(scenario.fixed_channel() ? "Received power over noise (dB)"
                                                             : "Mean received power over noise (dB)"),
                       scenario.slots - 1, bottom - pad, top + pad, (scenario.slots + 15) / 16, colour(0),
                       gnuplot_text("Devices" + sampled + ", area by traffic"), threshold, dashes(1),
                       colour(1)));
}

}  // namespace gfra::core
