// Any objective as a sum of costs, one for each device, so that changes to different slots can be judged
// apart.
#pragma once

#include "host/estimators/figures.hpp"

namespace gfra::core {

/// By device, from an evaluation that counted them. For the worst device a cost is e to the power of minus
/// `sharpness` times its share, which makes their sum a soft minimum: the least of noisy shares would mostly
/// be luck.
std::vector<double> device_costs(const Scenario& scenario, const Evaluation& evaluation, double sharpness);

/// By device: how much one more success would lower those costs, over what `packet_worths` gives it.
std::vector<double> success_premiums(const Scenario& scenario, const Evaluation& evaluation,
                                     double sharpness);

}  // namespace gfra::core
