#include "host/formats/document.hpp"

#include <algorithm>

#include "host/base/error.hpp"
#include "host/base/limits.hpp"
#include "host/base/strings.hpp"
#include "host/formats/outline.hpp"

namespace gfra::core {

Document::Origin Document::origin_of(std::string key) const {
  for (;;) {
    if (const auto found = origins.find(key); found != origins.end()) return found->second;
    const std::size_t cut = key.find_last_of(".[");
    if (cut == std::string::npos) return {name, folder};
    key.resize(cut);
  }
}

void Document::set(const std::string& key, Json value, Origin origin) {
  const std::vector<std::string> parts = split(key, '.');
  if (parts.size() > limits::kNesting || std::ranges::count(parts, "") != 0) {
    refuse("{}: {} is not a key; write one like channel.seed", origin.place, shown(key));
  }
  Json* node = &root;
  std::string path;
  for (const std::string& part : parts) {
    if (node->is_null()) origins[path] = origin;
    if (!node->is_null() && !node->is_object()) {
      refuse("{}: {} is a value, so it has no key {}", origin.place, path, shown(part));
    }
    path += (path.empty() ? "" : ".") + part;
    node = &(*node)[part];
  }
  *node = std::move(value);
  std::erase_if(origins, [&](const auto& entry) {
    return entry.first.starts_with(path + ".") || entry.first.starts_with(path + "[");
  });
  origins[path] = std::move(origin);
}

void Document::erase(const std::string& key) {
  const std::vector<std::string> parts = split(key, '.');
  Json* table = &root;
  for (std::size_t i = 0; i + 1 < parts.size(); ++i) {
    if (!table->contains(parts[i])) return;
    table = &(*table)[parts[i]];
  }
  if (table->is_object()) table->erase(parts.back());
}

Document parse_json(std::string_view text, const std::string& name) {
  Document document{name, {}, {}, {}};
  for (const OutlineKey& key : outline(text, name)) {
    const std::string place = fmt::format("{}:{}", name, key.line);
    if (!document.origins.emplace(key.name, Document::Origin{place, {}}).second) {
      refuse("{}: the key {} is given twice; keep one", place, shown(key.name));
    }
  }
  try {
    document.root = Json::parse(text, nullptr, true, true);
  } catch (const Json::parse_error& error) {
    const std::string_view before = text.substr(0, error.byte == 0 ? 0 : error.byte - 1);
    const std::string_view what = error.what();
    std::string key;
    for (const OutlineKey& candidate : outline(before, name)) key = " in " + printable(candidate.name, 60);
    refuse("{}:{}: not valid JSON{}{}", name, 1 + std::ranges::count(before, '\n'), key,
           printable(what.substr(std::min(what.find(": "), what.size())), 200));
  } catch (const Json::exception& error) {
    refuse("{}: not valid JSON: {}", name, printable(error.what(), 200));
  }
  if (!document.root.is_object()) refuse("{}: expected a JSON object, in {{ }}", name);
  return document;
}

std::string json_text(const Json& value, int indent) {
  return value.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace gfra::core
