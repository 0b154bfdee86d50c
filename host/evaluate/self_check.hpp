// Checks a back end's integers against the scalar path's, on networks that reach every kernel.
#pragma once

#include <string>

#include "host/evaluate/tables.hpp"
#include "kernels/backend.hpp"

namespace gfra::core {

struct SelfCheckCase {
  std::string name;
  Scenario scenario;
  Allocation allocation;
};

/// A seeded network with `load` packets a frame, and `choices` slots for each device; zero for uniform rows.
SelfCheckCase make_self_check_case(u32 devices, u32 slots, u32 antennas, double load, ChannelModel model,
                                   u32 choices = 4);

std::vector<SelfCheckCase> self_check_cases();

/// The first case in which the back end differs, or nothing.
std::string first_disagreement(const Backend& backend);

}  // namespace gfra::core
