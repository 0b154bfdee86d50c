// One slot of a fixed channel under any SINR receiver, by going through who is there and at what offset.
#pragma once

#include "host/receiver/receiver.hpp"

namespace gfra::core {

/// What becomes of each member. With a code, cancellation must be ordered or none. Throws Interrupted if
/// asked to stop.
std::vector<Fate> fates_by_cases(const Scenario& scenario, const Allocation& allocation,
                                 std::span<const SlotMember> members, const Monitor& monitor);

}  // namespace gfra::core
