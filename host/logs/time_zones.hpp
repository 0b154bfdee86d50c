// Time zones by name.
#pragma once

#include <chrono>
#include <optional>
#include <string_view>

namespace gfra::core {

/// How far a zone's clocks are ahead of UTC when they show `local`, counted from 1970. The name is an
/// abbreviation such as CEST, or a place such as Europe/Paris. Nothing if it is not known.
std::optional<std::chrono::seconds> zone_offset(std::string_view name, std::chrono::seconds local);

}  // namespace gfra::core
