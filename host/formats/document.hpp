// A TOML or JSON file as one kind of tree, which remembers where each key came from.
#pragma once

#include <map>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

#include "host/base/files.hpp"

namespace gfra::core {

using Json = nlohmann::ordered_json;

struct Document {
  /// Where a key was written, and the folder that a path in its value is relative to.
  struct Origin {
    std::string place;  ///< "file:line", or a flag.
    fs::path folder;
  };

  std::string name;
  fs::path folder;
  Json root = Json::object();
  std::map<std::string, Origin> origins;  ///< By dotted key.
  fs::path file = {};                     ///< Empty unless it was read from one.

  /// Of the key, or else of the nearest table around it.
  [[nodiscard]] Origin origin_of(std::string key) const;

  /// Sets a dotted key, making tables as needed.
  void set(const std::string& key, Json value, Origin origin);
  void erase(const std::string& key);
};

Document parse_toml(std::string_view text, const std::string& name, const fs::path& folder);
Document parse_json(std::string_view text, const std::string& name);
Document read_toml(const fs::path& path);

/// The value in `--set KEY=VALUE`: TOML if it is that, and otherwise the text itself.
Json parse_value(std::string_view text);

std::string to_toml(const Json& table);

/// With a replacement for any byte that is not UTF-8. An `indent` of -1 gives one line.
std::string json_text(const Json& value, int indent = -1);

}  // namespace gfra::core
