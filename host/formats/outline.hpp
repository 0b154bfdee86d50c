// One quick look over TOML or JSON before a parser sees it, since parsers recurse.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace gfra::core {

struct OutlineKey {
  std::string name;
  std::uint64_t line;
};

/// Refuses nesting beyond the limit, by brackets or by dotted keys, lists over the limits, and tables of very
/// many keys. Returns the top-level keys if the text is JSON.
std::vector<OutlineKey> outline(std::string_view text, const std::string& name);

}  // namespace gfra::core
