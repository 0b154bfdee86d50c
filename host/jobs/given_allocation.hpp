// Users' own allocations, which `compare` and sweeps score beside the methods.
#pragma once

#include <functional>

#include "host/base/monitor.hpp"
#include "host/scenario/scenario.hpp"

namespace gfra::core {

/// A user's own allocation, to be compared like a method.
struct GivenAllocation {
  std::string name;
  /// Is asked once for each channel draw, with that draw's scenario, perhaps from several threads at once.
  std::function<Allocation(const Scenario&, u64 draw)> for_draw;
  bool follows_draws = false;  ///< It differs from draw to draw.
};

/// In the name of an allocation's file, this stands for the number of the draw.
inline constexpr std::string_view kDrawPlaceholder = "{draw}";

GivenAllocation allocation_in_file(std::string name, const fs::path& path, Monitor& monitor);

/// Refuses a name that a table could not tell from a method's, or from one of those `taken`.
void check_allocation_name(const std::string& name, std::span<const std::string> taken,
                           const std::string& place);

/// For one allocation on several draws: warns if those change what a method would have seen.
void warn_if_draws_differ(const Scenario& scenario, const std::string& name, Monitor& monitor);

}  // namespace gfra::core
