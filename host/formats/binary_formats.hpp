// Files that are not text, told by their first bytes.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace gfra::core {

enum class Packing : std::uint8_t {
  none,
  compressed,  ///< One stream of xz, bzip2 or zstd.
  archive      ///< Zip or tar. A workbook is a zip too, but does not count as one.
};

Packing packing_of(std::string_view start);

/// Refuses a file of a format that is known not to be text, and says how to read it.
void refuse_binary_format(const std::string& name, std::string_view start);

}  // namespace gfra::core
