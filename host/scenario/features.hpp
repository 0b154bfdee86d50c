// What a scenario or an allocation has beyond the paper's model on a fixed channel. A method, the enumeration
// and the sampler each list the features that they handle, so one that was forgotten is declined, and not got
// wrong.
#pragma once

#include <bitset>

#include "host/scenario/scenario.hpp"

namespace gfra::core {

enum class Feature : std::uint8_t {
  events,
  listed_frames,
  log,
  poisson,
  fading,
  power_error,
  code,
  collision_receiver,
  other_receiver,  ///< With powers, but not the paper's.
  round_limit,
  segments,
  retransmission,
  // An allocation's.
  copy_law,
  patterns,
  power_levels,
  uniform_power_offset,
};

class Features {
 public:
  Features(std::initializer_list<Feature> features) {
    for (const Feature feature : features) bits_.set(static_cast<std::size_t>(feature));
  }
  [[nodiscard]] bool has(Feature feature) const { return bits_[static_cast<std::size_t>(feature)]; }
  Features operator+(Features more) const {
    more.bits_ |= bits_;
    return more;
  }

 private:
  std::bitset<64> bits_;
};

/// Why a part does not handle some features, where there is more to say than that. A {} stands for the
/// feature.
struct Reason {
  Features features;
  std::string words;
};

/// Why a part that `handles` only these features declines the scenario and any allocation, or nothing if it
/// does not. The first reason that fits is given.
std::string why_declined(const Scenario& scenario, const Allocation* allocation, Features handles,
                         std::initializer_list<Reason> reasons = {});

}  // namespace gfra::core
