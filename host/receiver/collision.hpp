// The collision receiver on the host: only numbers of packets matter, so nothing has to be enumerated.
#pragma once

#include "host/receiver/receiver.hpp"
#include "host/scenario/allocation.hpp"

namespace gfra::core::collision {

/// What becomes of each member of a slot.
std::vector<Fate> fates(u32 capacity, std::span<const SlotMember> members);

/// The largest load, in packets per packet-sized slot, at which endless frames lose nothing: by density
/// evolution.
double asymptotic_threshold(const Scenario& scenario, const CopyLaw& law);

}  // namespace gfra::core::collision
