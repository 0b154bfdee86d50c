#include "host/cli/delay_files.hpp"

#include <algorithm>

#include "host/base/error.hpp"
#include "host/formats/output_file.hpp"
#include "host/report/figures/figures.hpp"

namespace gfra::core {

DelayFiles::DelayFiles(Invocation& call, std::span<const Scenario> scenarios)
    : monitor_(call.monitor()), csv_(call.output_file("delay-csv")), plot_(call.figure_file("plot-delays")) {
  if ((csv_ || plot_) &&
      std::ranges::none_of(scenarios, [](const Scenario& each) { return each.retransmission.has_value(); }))
    refuse(
        "--{}: {} has no [retransmission] table, so every delay is one frame; add one, as in --set "
        "retransmission.attempts=4",
        csv_ ? "delay-csv" : "plot-delays", scenarios.front().name);
}

void DelayFiles::write(const Table& delays) const {
  if (csv_) write_output(*csv_, delays.csv());
  if (plot_) draw_results(delays, {}, *plot_, monitor_);
}

}  // namespace gfra::core
