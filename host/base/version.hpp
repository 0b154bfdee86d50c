// The program's version, and those of the formats that it writes.
#pragma once

namespace gfra::core {

inline constexpr const char* kVersion = GFRA_VERSION;

/// Of allocations, result documents and sweep folders. See docs/files.md before raising it.
inline constexpr int kFormat = 1;

}  // namespace gfra::core
