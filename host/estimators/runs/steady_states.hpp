// What is reported of a network that may have two steady states, or may not have reached one.
#pragma once

#include "host/estimators/figures.hpp"

namespace gfra::core {

/// Sets the figures from empty buffers against those `from_full`, which there are if the pilot's starts did
/// not meet. It warns, about `subject`, of two steady states and of runs that were too short.
void judge_steady_states(Figures& figures, const std::optional<Figures>& from_full, const RunDesign& design,
                         u64 frames, const std::string& subject, Monitor& monitor);

}  // namespace gfra::core
